/* The planner as a builder on several ranks sees it. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "check.h"
#include "saddlepoint_backend.h"

#define ALL_PARTS "projection schur direct diagonal multigrid incomplete exact augmented gram_factor gram_multigrid mass"

typedef struct {
    const char *refused; /* a part that never builds, or NULL */
    char built[128];
    int builds;
    sp_planner *reentered; /* the planner to call while building, or NULL */
} builder;

static int32_t build(const char *parts, void *context) {
    builder *b = context;
    if (b->reentered) {
        double value = 0;
        CHECK_FAILS(sp_planner_set(b->reentered, "drift", 1, &value), SP_ERROR_BUSY, "planner");
        CHECK_FAILS(sp_planner_ask(b->reentered, "plan", &value), SP_ERROR_BUSY, "planner");
        CHECK(!*sp_planner_summary(b->reentered));
        sp_planner_free(b->reentered);
    }
    if (b->refused && strstr(parts, b->refused)) return 1;
    snprintf(b->built, sizeof b->built, "%s", parts);
    b->builds++;
    return 0;
}

static void tell(sp_planner *planner, const char *name, double value) {
    CHECK_OK(sp_planner_set(planner, name, 1, &value));
}

static double ask(sp_planner *planner, const char *question) {
    double answer = -1;
    CHECK_OK(sp_planner_ask(planner, question, &answer));
    return answer;
}

/* A flow of some 100,000 unknowns on a grid of this dimension. */
static sp_planner *flow(int dimension, double asymmetry, const char *parts, builder *b) {
    const double cells = 3e4, side = pow(cells, 1.0 / dimension), unknowns = dimension * cells;
    double sizes[17];
    sp_planner *planner;
    sp_options *options = sp_options_new();
    CHECK_OK(sp_planner_new(SP_PLANNER_VERSION, options, parts, build, b, &planner));
    sp_options_free(options);
    for (int radius = 0; radius < 17; radius++) sizes[radius] = pow(2 * radius + 1, dimension);
    CHECK_OK(sp_planner_set(planner, "neighbourhood_sizes", 17, sizes));
    const struct {
        const char *name;
        double value;
    } measures[] = {
        {"unknowns", unknowns},          {"constraints", cells},          {"block_entries", 7 * unknowns},
        {"coupling_entries", 4 * unknowns}, {"outer_products", 12 * unknowns}, {"inner_products", 4 * unknowns},
        {"is_definite", 1},              {"block_row_sums", 0},           {"gram_row_sums", 0},
        {"gram_positive_sums", 0},       {"gram_row_lengths", 7},         {"asymmetry", asymmetry},
        {"contraction", 0.99},           {"diameter", 2 * side},          {"separator", unknowns / side},
        {"neighbourhood_radius", 16},    {"a_later_version's_measure", 1},
    };
    for (size_t k = 0; k < COUNT(measures); k++) tell(planner, measures[k].name, measures[k].value);
    return planner;
}

TEST(PORTABLE, the_planner_asks_only_for_parts_that_exist) {
    builder all = {0}, few = {0}, failing = {.refused = "schur"};
    sp_planner *planners[] = {flow(3, 0, ALL_PARTS, &all), flow(3, 0, "projection incomplete gram_multigrid", &few),
                              flow(3, 0, ALL_PARTS, &failing)};
    for (size_t k = 0; k < COUNT(planners); k++) CHECK(ask(planners[k], "plan") == 1);
    CHECK(!strcmp(all.built, "schur multigrid mass"));
    CHECK(!strcmp(few.built, "projection incomplete gram_multigrid"));
    CHECK(strstr(failing.built, "projection") && strstr(sp_planner_summary(planners[2]), "could not be built"));
    for (size_t k = 0; k < COUNT(planners); k++) sp_planner_free(planners[k]);
}

TEST(PORTABLE, a_solid_never_starts_with_a_factor) {
    for (int dimension = 2; dimension <= 3; dimension++) {
        builder b = {0};
        sp_planner *planner = flow(dimension, 1, ALL_PARTS, &b);
        ask(planner, "plan");
        const bool factorizes = strstr(b.built, "direct") || strstr(b.built, "exact") || strstr(b.built, "augmented") ||
                                strstr(b.built, "gram_factor");
        CHECK(factorizes == (dimension == 2));
        sp_planner_free(planner);
    }
}

static int observe(sp_planner *planner, double rate) {
    int iteration = 0;
    tell(planner, "target", 1e-8);
    for (double residual = 1; residual > 1e-8 && iteration < 300; residual *= rate, iteration++) {
        tell(planner, "iteration", iteration);
        tell(planner, "allowed", 300 - iteration);
        tell(planner, "residual", residual);
        if (ask(planner, "observe") == 0) return iteration;
    }
    return -1;
}

TEST(PORTABLE, the_planner_follows_a_sequence_and_leaves_a_slow_plan) {
    builder b = {0};
    sp_planner *planner = flow(3, 0, ALL_PARTS, &b);
    ask(planner, "plan");
    CHECK(observe(planner, 0.5) < 0);
    const int patience = observe(planner, 0.999);
    CHECK(patience >= 10 && patience <= 100);
    CHECK(ask(planner, "change") == 1 && b.builds == 2 && !strstr(b.built, "schur multigrid"));
    tell(planner, "drift", 0.01);
    CHECK(ask(planner, "is_near") == 1);
    tell(planner, "asymmetry", 0.5);
    CHECK(ask(planner, "is_near") == 0);
    sp_planner_free(planner);
}

TEST(PORTABLE, the_planner_refuses_what_it_does_not_know) {
    builder b = {0};
    double answer;
    sp_options *options = sp_options_new();
    sp_planner *planner;
    CHECK_FAILS(sp_planner_new(SP_PLANNER_VERSION + 1, options, "", build, &b, &planner), SP_ERROR_ARGUMENT, "version");
    CHECK(planner == NULL);
    planner = flow(2, 0, ALL_PARTS, &b);
    CHECK_FAILS(sp_planner_ask(planner, "change", &answer), SP_ERROR_ARGUMENT, "no plan yet");
    ask(planner, "plan");
    CHECK_FAILS(sp_planner_ask(planner, "%s%n", &answer), SP_ERROR_OPTION, "%s%n");
    sp_planner_free(planner);
    sp_options_free(options);
}

TEST(PORTABLE, a_builder_cannot_use_or_free_its_own_planner) {
    builder b = {0};
    b.reentered = flow(3, 0, ALL_PARTS, &b);
    CHECK(ask(b.reentered, "plan") == 1 && b.builds == 1 && *sp_planner_summary(b.reentered));
    sp_planner_free(b.reentered);
}
