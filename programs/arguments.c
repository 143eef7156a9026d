#define _GNU_SOURCE
#include "arguments.h"

#include <errno.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define USAGE "usage: " PROGRAM " MATRIX [RHS] [-o SOLUTION] [-x GUESS] [--inertia] [name=value ...]\n"

static void print_help(void) {
    fputs(USAGE "\n"
                "Solves the saddle point system W x = b. Files are Matrix Market, plain or gzipped.\n"
                "\n"
                "  MATRIX        the whole matrix W, with its constraint rows anywhere\n"
                "  RHS           b, also as one number per line; without it, b = W*1\n"
                "  -o SOLUTION   write x, gzipped if the name ends in .gz\n"
                "  -x GUESS      start from this vector\n"
                "  --inertia     count the eigenvalues of each sign, by a factor of the whole symmetric matrix\n"
                "  --            take what follows as file names\n"
                "  -h, --help    print this text\n"
                "  --version     print the library's version\n"
                "\n"
                "Exit status: 0 solved, 1 ran but missed the tolerance, 2 error.\n"
                "\n"
                "Options, with rows counted from 1:\n",
          stdout);
    const char *name, *values, *default_value, *help;
    for (int32_t k = 0; sp_option_info(k, &name, &values, &default_value, &help) == SP_OK; k++)
        printf("  %s=%s\n      %s\n      values: %s\n", name, default_value, help, values);
}

__attribute__((format(printf, 1, 2))) static int refuse(const char *format, ...) {
    va_list values;
    va_start(values, format);
    fputs(PROGRAM ": ", stderr);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    va_end(values);
    return EXIT_ERROR;
}

/* `re=100.mtx` is a file if there is one, and `./re=100.mtx` always. */
static bool is_option(const char *word) {
    const size_t name_length = strcspn(word, "=/");
    return word[name_length] == '=' && access(word, F_OK) != 0;
}

static int set_option(arguments *given, const char *word) {
    const char *value = strchr(word, '=') + 1;
    char *name = strndup(word, (size_t)(value - 1 - word));
    if (!name) return refuse("out of memory");
    const sp_status status = sp_options_set(given->options, name, value);
    if (strcmp(name, "storage") == 0) given->is_triangle = strcasestr(value, "triangle") != NULL;
    free(name);
    return status == SP_OK ? EXIT_SUCCESS : refuse("%s", sp_last_error());
}

static bool is_same_file(const struct stat *file, const char *path) {
    struct stat other;
    return path && stat(path, &other) == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

/* Finds out before a long solve, and not after it, that its result would be lost or would destroy the input. */
static int check_solution_path(const arguments *given) {
    struct stat old;
    int cause = 0;
    if (stat(given->solution, &old) == 0) {
        if (S_ISREG(old.st_mode) && (is_same_file(&old, given->matrix) || is_same_file(&old, given->rhs)))
            return refuse("the solution would overwrite the input file %s", given->solution);
        cause = S_ISDIR(old.st_mode) ? EISDIR : access(given->solution, W_OK) != 0 ? errno : 0;
    } else if (errno != ENOENT || !*given->solution) {
        cause = errno;
    } else {
        char *copy = strdup(given->solution);
        cause = !copy ? ENOMEM : access(dirname(copy), W_OK | X_OK) != 0 ? errno : 0;
        free(copy);
    }
    return cause ? refuse("cannot write %s: %s", given->solution, strerror(cause)) : EXIT_SUCCESS;
}

int parse_arguments(int argc, char **argv, arguments *given) {
    *given = (arguments){.options = sp_options_new()};
    if (!given->options) return refuse("out of memory");
    bool only_files = false;
    for (int k = 1; k < argc; k++) {
        const char *word = argv[k];
        if (only_files || (word[0] != '-' && !is_option(word))) {
            if (given->rhs)
                return refuse("a third file, %s; a solution is named with -o, an option as name=value", word);
            *(given->matrix ? &given->rhs : &given->matrix) = word;
        } else if (word[0] != '-') {
            if (set_option(given, word) != EXIT_SUCCESS) return EXIT_ERROR;
        } else if (strcmp(word, "--") == 0) {
            only_files = true;
        } else if (strcmp(word, "-o") == 0 || strcmp(word, "-x") == 0) {
            if (++k == argc) return refuse("%s needs a file name", word);
            *(word[1] == 'o' ? &given->solution : &given->guess) = argv[k];
        } else if (strcmp(word, "--inertia") == 0) {
            given->wants_inertia = true;
        } else if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
            print_help();
            given->matrix = NULL;
            return EXIT_SUCCESS;
        } else if (strcmp(word, "--version") == 0) {
            printf(PROGRAM " %s\n", sp_version());
            given->matrix = NULL;
            return EXIT_SUCCESS;
        } else {
            return refuse("unknown flag %s; options are written name=value, and --help lists them", word);
        }
    }
    if (!given->matrix) return refuse("no matrix file is named\n" USAGE "--help lists the options");
    if (given->guess && set_option(given, "initial_guess=1") != EXIT_SUCCESS) return EXIT_ERROR;
    return given->solution ? check_solution_path(given) : EXIT_SUCCESS;
}
