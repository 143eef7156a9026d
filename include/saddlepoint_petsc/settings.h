/* What the user asked for: the library's options as text, and the few that exist only in PETSc. */
#ifndef SADDLEPOINT_PETSC_SETTINGS_H
#define SADDLEPOINT_PETSC_SETTINGS_H

#include <stdlib.h>

#include "deferred.h"

/* Whether one application is a whole solve. */
typedef enum { SP_SOLVE_AUTO, SP_SOLVE_YES, SP_SOLVE_NO } SpSolveMode;

typedef struct {
    SpSolveMode solve;
    SpPair *library;       /* in the order given, since a preset overwrites the parameters before it */
    SpDeferred deferred;   /* those of the inner solvers, and two of the KSP's */
    IS constraints;        /* global rows, or NULL */
    IS splits[33];         /* the fields that were named for a field split, ending with NULL */
    char fields[256];      /* the DM's constraint fields: names or numbers, with commas between */
    PetscBool distributed; /* run the scheme for several ranks on one rank too */
    PetscBool changed;     /* since the last setup */
} SpSettings;

static inline const char *SpSettingsGet(const SpSettings *settings, const char *name, const char *otherwise)
{
    return SpPairsGet(settings->library, name, otherwise);
}

static inline PetscBool SpSettingsIs(const SpSettings *settings, const char *name, const char *value)
{
    PetscBool same = PETSC_FALSE;

    PetscCallAbort(PETSC_COMM_SELF, PetscStrcasecmp(SpSettingsGet(settings, name, "auto"), value, &same));
    return same;
}

/* For a switch, in any of the library's spellings. */
static inline PetscBool SpSettingsIsOff(const SpSettings *settings, const char *name)
{
    return SpBool(SpSettingsIs(settings, name, "0") || SpSettingsIs(settings, name, "false") ||
                  SpSettingsIs(settings, name, "no"));
}

/* A number in any of the library's spellings, among them Fortran's 1d-8; `otherwise` stands for a word such as auto. */
static inline PetscReal SpSettingsNumber(const SpSettings *settings, const char *name, PetscReal otherwise)
{
    char text[128], *end;
    PetscReal value;

    PetscCallAbort(PETSC_COMM_SELF, PetscStrncpy(text, SpSettingsGet(settings, name, ""), sizeof text));
    if ((end = strpbrk(text, "dD"))) *end = 'e';
    value = strtod(text, &end);
    return end == text ? otherwise : value;
}

/* New options for the library, which the caller frees. */
static inline PetscErrorCode SpSettingsAsOptions(const SpSettings *settings, sp_options **options)
{
    PetscMPIInt ranks;

    PetscFunctionBegin;
    *options = sp_options_new();
    /* A subdomain's solver shares its node with the other ranks. */
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    if (ranks > 1) SpCallLibrary(sp_options_set_int(*options, "threads", 1));
    for (const SpPair *setting = settings->library; setting; setting = setting->next)
        SpCallLibrary(sp_options_set(*options, setting->name, setting->value));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSettingsSetSolve(MPI_Comm comm, SpSettings *settings, const char *value)
{
    const char *const words[] = {"auto", "yes", "no", "auto", "true", "false", "auto", "1", "0", "auto", ""};
    PetscInt at;
    PetscBool found;

    PetscFunctionBegin;
    PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(words), words, value, &at, &found));
    PetscCheck(found, comm, PETSC_ERR_ARG_WRONG, "saddlepoint: option `solve` cannot be `%s`; it takes auto, yes, no",
               value);
    settings->solve = (SpSolveMode)(at % 3);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library judges the name and the value; every rank gets the same verdict. */
static inline PetscErrorCode SpSettingsSet(MPI_Comm comm, SpSettings *settings, const char *name, const char *value)
{
    sp_options *trial = sp_options_new();
    sp_status status = sp_options_set(trial, name, value);
    const char *current;

    PetscFunctionBegin;
    sp_options_free(trial);
    if (name && value && !strcmp(name, "solve")) {
        PetscCall(SpSettingsSetSolve(comm, settings, value));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCheck(status == SP_OK, comm, PETSC_ERR_ARG_WRONG, "saddlepoint: %s", sp_last_error());
    current = SpSettingsGet(settings, name, NULL);
    if (current && !strcmp(current, value)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpPairsSet(&settings->library, name, value));
    settings->changed = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library's switches take PETSc's spellings too: no value at all, true, no, and so on. */
static inline PetscErrorCode SpSettingsReadOne(MPI_Comm comm, SpSettings *settings, SpOptionItems PetscOptionsObject,
                                               const char *name, const char *values, const char *standard,
                                               const char *help)
{
    const char *current = SpSettingsGet(settings, name, standard);
    char flag[128], text[1024], value[16384] = "";
    PetscBool given, on;

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(flag, sizeof flag, "-pc_saddlepoint_%s", name));
    if (!strcmp(values, "0, 1")) {
        PetscCall(PetscOptionsStringToBool(current, &on));
        PetscCall(PetscOptionsBool(flag, help, "PCSaddlepointSetOption", on, &on, &given));
        value[0] = on ? '1' : '0';
    } else {
        PetscCall(PetscSNPrintf(text, sizeof text, "%s [%s]", help, values));
        PetscCall(PetscOptionsString(flag, text, "PCSaddlepointSetOption", current, value, sizeof value, &given));
        PetscCheck(strlen(value) + 1 < sizeof value, comm, PETSC_ERR_ARG_SIZ,
                   "saddlepoint: the value of %s is too long", flag);
    }
    if (given) PetscCall(SpSettingsSet(comm, settings, name, value));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSettingsRead(MPI_Comm comm, SpSettings *settings, SpOptionItems PetscOptionsObject)
{
    const char *name, *values, *standard, *help;
    const SpSettings before = *settings;

    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "Saddle point options");
    for (int32_t i = 0; sp_option_info(i, &name, &values, &standard, &help) == SP_OK; i++) {
        PetscCall(SpSettingsReadOne(comm, settings, PetscOptionsObject, name, values, standard, help));
    }
    PetscCall(SpSettingsReadOne(comm, settings, PetscOptionsObject, "solve", "auto, yes, no", "auto",
                                "whether one application is a whole solve; auto means unless its own KSP iterates"));
    PetscCall(PetscOptionsString("-pc_saddlepoint_constraint_fields",
                                 "The DM's fields that are constraints, by name or number", "PCSetSaddlepoint",
                                 before.fields, settings->fields, sizeof settings->fields, NULL));
    PetscCall(PetscOptionsBool("-pc_saddlepoint_distributed", "Run the scheme for several ranks on one rank too",
                               "PCSetSaddlepoint", before.distributed, &settings->distributed, NULL));
    if (strcmp(before.fields, settings->fields) || before.distributed != settings->distributed)
        settings->changed = PETSC_TRUE;
    PetscOptionsHeadEnd();
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSettingsDropIndexSets(SpSettings *settings)
{
    PetscFunctionBegin;
    PetscCall(ISDestroy(&settings->constraints));
    for (IS *split = settings->splits; *split; split++) PetscCall(ISDestroy(split));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSettingsDestroy(SpSettings *settings)
{
    PetscFunctionBegin;
    PetscCall(SpPairsDestroy(&settings->library));
    PetscCall(SpPairsDestroy(&settings->deferred.copies));
    PetscCall(SpSettingsDropIndexSets(settings));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
