/* What Ipopt 3.14 looks up in the file `hsllib` under linear_solver=ma97: seven functions and two structs.
 * The layouts are those that Ipopt is compiled with. Members that nothing here uses are left anonymous.
 * This is not HSL, and offers only what Ipopt calls. */
#ifndef SADDLEPOINT_IPOPT_INTERFACE_H
#define SADDLEPOINT_IPOPT_INTERFACE_H

typedef struct ipopt_control {
    int index_base;
    int accepts_singular;
    int unused_a;
    double unused_b;
    int unused_c;
    int print_level; /* ma97_print_level: errors are printed from 0 on */
    int scaling;     /* above 0, the caller expects `scale` to be written */
    double unused_d;
    double pivot_tolerance; /* ma97_u, which Ipopt raises when it wants a better factor */
    int unused_e[3];
    long unused_f;
    int unused_g;
    long unused_h;
    int unused_i;
    double unused_j;
    int unused_k[5];
    double unused_l[10];
} ipopt_control;

typedef struct ipopt_info {
    int flag; /* below 0, an error */
    int unused_a[3];
    int rank;
    int unused_b[4];
    int delays;
    long factor_entries;
    long unused_c;
    int negative;
    int unused_d;
    int pairs;
    int unused_e[7];
    double unused_f[10];
} ipopt_info;

/* Ipopt knows the first two, and takes any other negative flag for a fatal error. */
enum { FLAG_SINGULAR = -7, FLAG_SINGULAR_ACCEPTED = 7, FLAG_BAD_INPUT = -1, FLAG_NO_MEMORY = -16 };

/* The matrix is the lower triangle by columns: `starts` has order + 1 entries, which point into `rows` and `values`. */
void ma97_default_control_d(ipopt_control *control);
void ma97_analyse_d(int check, int order, const int *starts, const int *rows, double *values, void **analysis,
                    const ipopt_control *control, ipopt_info *info, int *ordering);
void ma97_factor_d(int kind, const int *starts, const int *rows, const double *values, void **analysis, void **factor,
                   const ipopt_control *control, ipopt_info *info, double *scale);
void ma97_solve_d(int job, int count, double *x, int stride, void **analysis, void **factor,
                  const ipopt_control *control, ipopt_info *info);
void ma97_factor_solve_d(int kind, const int *starts, const int *rows, const double *values, int count, double *x,
                         int stride, void **analysis, void **factor, const ipopt_control *control, ipopt_info *info,
                         double *scale);
void ma97_free_akeep_d(void **analysis);
void ma97_finalise_d(void **analysis, void **factor);

#endif
