/* The test runner. Each test has a process and a scratch folder of its own, and fails if anything is printed in it. */
#ifndef CHECK_H
#define CHECK_H

#include <stdbool.h>
#include <stddef.h>

#include "saddlepoint.h"

typedef enum {
    PORTABLE = 1, /* runs under valgrind too */
    NATIVE = 2,   /* needs the real processor, threads or address space */
    LONG = 4,     /* native, and slow enough to be run against one library only */
} test_group;

void register_test(const char *name, test_group group, void (*run)(void));

#define TEST(group, name)                                                                           \
    static void name(void);                                                                         \
    __attribute__((constructor)) static void add_##name(void) { register_test(#name, group, name); } \
    static void name(void)

#define COUNT(array) (sizeof(array) / sizeof *(array))

__attribute__((noreturn, format(printf, 3, 4))) void fail(const char *file, int line, const char *format, ...);

#define FAIL(...) fail(__FILE__, __LINE__, __VA_ARGS__)
#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s is false", #condition))
#define CHECK_AT_MOST(value, bound) check_at_most(__FILE__, __LINE__, #value, value, bound)
#define CHECK_OK(call) check_status(__FILE__, __LINE__, #call, call, SP_OK, (const char *[]){NULL})
/* The call returns `status`, and its message holds each of the strings that follow. */
#define CHECK_FAILS(call, status, ...) \
    check_status(__FILE__, __LINE__, #call, call, status, (const char *[]){__VA_ARGS__, NULL})

void check_at_most(const char *file, int line, const char *what, double value, double bound);
void check_status(const char *file, int line, const char *call, sp_status got, sp_status expected, const char **words);

/* Runs `work` in a child process, and returns its exit code, or minus the signal that ended it. */
int in_child(int (*work)(void *), void *context);

/* A number from /proc/self/status, such as "Threads" or "VmSize". */
long process_status(const char *key);

/* Zeroed memory, or a failed test. */
void *allocate(size_t count, size_t size);

#endif
