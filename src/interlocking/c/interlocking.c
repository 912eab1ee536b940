/* The control table, and the logic that reads it. It allocates nothing and calls no library. */
#ifndef INTERLOCKING_H
#include "interlocking.h"
#endif

#define END (-1)
#define LIST(...) ((const int[]){__VA_ARGS__})

/* Each list ends with END. */
struct row {
    const int *signals;
    const int *points[2]; /* Those to lie normal, and those to lie reverse. */
    const int *clear;
    const int *conflicts;
};

/* STATION */

static bool contains(const int *list, int wanted)
{
    while (*list != END && *list != wanted) list++;
    return *list != END;
}

static bool are_vacant(const int *sections, const struct il_inputs *in)
{
    while (*sections != END && !in->occupied[*sections]) sections++;
    return *sections == END;
}

static bool blocks(const struct il_state *state, int other, const struct row *row)
{
    const struct il_route_state *theirs = &state->routes[other];
    if (!theirs->set) return false;
    if (!IL_SECTIONAL_RELEASE || theirs->passed == 0) return true;
    for (const int *held = table[other].clear + theirs->freed; *held != END; held++)
        if (contains(row->clear, *held)) return true;
    return false;
}

static void grant(struct il_state *state, const struct il_inputs *in, int route)
{
    const struct row *row = &table[route];
    if (state->routes[route].set || !are_vacant(row->clear, in)) return;
    for (const int *other = row->conflicts; *other != END; other++)
        if (blocks(state, *other, row)) return;
    for (enum il_position to = IL_NORMAL; to <= IL_REVERSE; to++)
        for (const int *point = row->points[to]; *point != END; point++)
            if (state->command[*point] != to && in->occupied[section_of[*point]]) return;
    for (enum il_position to = IL_NORMAL; to <= IL_REVERSE; to++)
        for (const int *point = row->points[to]; *point != END; point++) {
            if (state->command[*point] != to) state->moving[*point] = true;
            state->command[*point] = to;
        }
    state->routes[route] = (struct il_route_state){true, false, 0, 0};
}

static void free_and_release(struct il_route_state *route, const struct row *row, const struct il_inputs *in)
{
    const int *held = row->clear + route->freed;
    for (; held[0] != END && held[1] != END; held++, route->freed++)
        if (in->occupied[*held]) return;
    /* A train in the last section may still need one of the route's signals. */
    if (row->signals[route->passed] == END || are_vacant(held, in)) route->set = false;
}

static bool clears(const struct il_state *state, const struct il_inputs *in, int route)
{
    const struct row *row = &table[route];
    const struct il_route_state *own = &state->routes[route];
    if (!own->set || row->signals[own->passed] == END) return false;
    if (own->passed > 0) return true;
    for (enum il_position to = IL_NORMAL; to <= IL_REVERSE; to++)
        for (const int *point = row->points[to]; *point != END; point++)
            if (state->command[*point] != to || state->moving[*point]) return false;
    return are_vacant(row->clear, in);
}

void il_step(struct il_state *state, const struct il_inputs *in, struct il_outputs *out)
{
    for (int point = 0; point < IL_POINTS; point++) {
        if (!state->started && in->detected[point] == IL_REVERSE) state->command[point] = IL_REVERSE;
        state->moving[point] = in->detected[point] != state->command[point];
    }
    state->started = true;

    for (int route = 0; route < IL_ROUTES; route++) {
        struct il_route_state *own = &state->routes[route];
        if (own->clears && in->passed[table[route].signals[own->passed]]) own->passed++;
        if (own->passed == 0 && in->cancel[route]) own->set = false;
        if (own->passed > 0 && own->set) free_and_release(own, &table[route], in);
    }
    for (int route = 0; route < IL_ROUTES; route++)
        if (in->request[route]) grant(state, in, route);

    for (int signal = 0; signal < IL_SIGNALS; signal++) out->clear[signal] = false;
    for (int section = 0; section < IL_SECTIONS; section++) out->held[section] = false;
    for (int point = 0; point < IL_POINTS; point++) out->command[point] = state->command[point];
    for (int route = 0; route < IL_ROUTES; route++) {
        struct il_route_state *own = &state->routes[route];
        own->clears = clears(state, in, route);
        if (own->clears) out->clear[table[route].signals[own->passed]] = true;
        out->set[route] = own->set;
        for (const int *held = table[route].clear + own->freed; own->set && *held != END; held++)
            out->held[*held] = true;
    }
}
