/* usage: tests [portable] [native] [long] [TEST_NAME ...] */
#define _GNU_SOURCE
#include "check.h"

#include <ftw.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Ends a deadlock; no test comes near it. */
enum { SECONDS_ALLOWED = 300, MOST_TESTS = 200 };

typedef struct {
    const char *name;
    test_group group;
    void (*run)(void);
} test;

static test tests[MOST_TESTS];
static size_t test_count;

void register_test(const char *name, test_group group, void (*run)(void)) {
    CHECK(test_count < MOST_TESTS);
    tests[test_count++] = (test){name, group, run};
}

void fail(const char *file, int line, const char *format, ...) {
    va_list values;
    va_start(values, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    va_end(values);
    _exit(EXIT_FAILURE);
}

void check_at_most(const char *file, int line, const char *what, double value, double bound) {
    if (!(value <= bound)) fail(file, line, "%s is %g, above %g", what, value, bound);
}

void check_status(const char *file, int line, const char *call, sp_status got, sp_status expected, const char **words) {
    if (got != expected) fail(file, line, "%s gives %d, not %d: %s", call, got, expected, sp_last_error());
    for (; *words; words++)
        if (!strstr(sp_last_error(), *words)) fail(file, line, "%s: no \"%s\" in: %s", call, *words, sp_last_error());
}

int in_child(int (*work)(void *), void *context) {
    fflush(NULL);
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(SECONDS_ALLOWED);
        exit(work(context));
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

long process_status(const char *key) {
    FILE *file = fopen("/proc/self/status", "r");
    CHECK(file);
    char line[256];
    long value = -1;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, key, strlen(key)) == 0 && line[strlen(key)] == ':') value = atol(line + strlen(key) + 1);
    fclose(file);
    CHECK(value >= 0);
    return value;
}

void *allocate(size_t count, size_t size) {
    void *array = calloc(count ? count : 1, size);
    CHECK(array);
    return array;
}

/* Not 0, so that a library that calls exit(0) does not pass. */
enum { RAN_TO_THE_END = 42 };

static FILE *printed;
static char folder[4096];

static int run_captured(void *chosen) {
    CHECK(chdir(folder) == 0 && dup2(fileno(printed), STDOUT_FILENO) >= 0 && dup2(fileno(printed), STDERR_FILENO) >= 0);
    ((const test *)chosen)->run();
    return RAN_TO_THE_END;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk) {
    (void)about, (void)kind, (void)walk;
    return remove(path);
}

static bool passes(test *chosen) {
    snprintf(folder, sizeof folder, "%s/saddlepoint-test-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    CHECK(mkdtemp(folder) && (printed = tmpfile()));
    const int code = in_child(run_captured, chosen);
    CHECK(nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
    rewind(printed);
    bool is_silent = true;
    for (int byte; (byte = fgetc(printed)) != EOF; is_silent = false) putchar(byte);
    fclose(printed);
    if (code < 0)
        printf("FAILED %s: %s\n", chosen->name, strsignal(-code));
    else if (code != RAN_TO_THE_END || !is_silent)
        printf("FAILED %s%s\n", chosen->name, code == RAN_TO_THE_END ? ": something was printed" : "");
    return code == RAN_TO_THE_END && is_silent;
}

int main(int argc, char **argv) {
    int passed = 0, failed = 0;
    for (test *each = tests; each < tests + test_count; each++) {
        const char *group = each->group == PORTABLE ? "portable" : each->group == NATIVE ? "native" : "long";
        bool is_chosen = argc == 1;
        for (int k = 1; k < argc; k++) is_chosen |= !strcmp(argv[k], group) || !strcmp(argv[k], each->name);
        if (is_chosen) ++*(passes(each) ? &passed : &failed);
    }
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0 || passed == 0;
}
