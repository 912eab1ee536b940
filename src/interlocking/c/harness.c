/* Runs the acceptance tests on the controller, and exits with 1 if one fails. */
#ifndef IL_NO_HARNESS
#include <stdio.h>
#include <string.h>

#ifndef INTERLOCKING_H
#include "interlocking.h"
#endif

/* The steps are numbers, in lists that each end with E. A step has ten lists. Its inputs: the routes requested and
   cancelled, the signals passed, the sections occupied, the points detected reverse and not detected. Its outputs: the
   signals clear, the points commanded reverse, the routes set and the sections held. */
#define E (-1)

struct test {
    const char *name;
    int steps;
    const int *numbers;
};

/* STATION */

static const int *read_flags(const int *next, bool *flags)
{
    while (*next != E) flags[*next++] = true;
    return next + 1;
}

static const int *read_points(const int *next, enum il_position *points, enum il_position position)
{
    while (*next != E) points[*next++] = position;
    return next + 1;
}

static bool agree(const struct test *test, int step, const char *name, const char *what, bool found, bool expected)
{
    if (found != expected)
        printf("FAILED %s, step %d: %s should%s be %s\n", test->name, step, name, expected ? "" : " not", what);
    return found == expected;
}

static bool passes(const struct test *test)
{
    static struct il_state state;
    static struct il_inputs in;
    static struct il_outputs out, expected;
    const int *next = test->numbers;
    bool ok = true;
    memset(&state, 0, sizeof state);
    for (int step = 1; step <= test->steps && ok; step++) {
        memset(&in, 0, sizeof in);
        memset(&expected, 0, sizeof expected);
        next = read_flags(next, in.request);
        next = read_flags(next, in.cancel);
        next = read_flags(next, in.passed);
        next = read_flags(next, in.occupied);
        next = read_points(next, in.detected, IL_REVERSE);
        next = read_points(next, in.detected, IL_UNDETECTED);
        next = read_flags(next, expected.clear);
        next = read_points(next, expected.command, IL_REVERSE);
        next = read_flags(next, expected.set);
        next = read_flags(next, expected.held);
        il_step(&state, &in, &out);
        for (int i = 0; i < IL_SIGNALS; i++)
            ok &= agree(test, step, il_signal_names[i], "clear", out.clear[i], expected.clear[i]);
        for (int i = 0; i < IL_POINTS; i++)
            ok &= agree(test, step, il_point_names[i], "commanded reverse", out.command[i] == IL_REVERSE,
                        expected.command[i] == IL_REVERSE);
        for (int i = 0; i < IL_ROUTES; i++)
            ok &= agree(test, step, il_route_names[i], "set", out.set[i], expected.set[i]);
        for (int i = 0; i < IL_SECTIONS; i++)
            ok &= agree(test, step, il_section_names[i], "held", out.held[i], expected.held[i]);
    }
    return ok;
}

int main(void)
{
    long run = 0, failed = 0;
    for (; tests[run].name; run++) failed += !passes(&tests[run]);
    printf("%ld tests, %ld failed\n", run, failed);
    return failed > 0;
}
#endif
