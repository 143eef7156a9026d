# Shared by the tests and the benchmark, which run in the folder that holds the compiled tutorials and the plug-in.

export OPENBLAS_NUM_THREADS=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
# One machine, perhaps with fewer cores than ranks, where ranks that spin would starve the others.
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none

# launch RANKS PROGRAM [ARGUMENT ...]. The limit turns a hang into a failure.
launch() { timeout 300 mpiexec -n "$@" 2>&1 </dev/null; }

plugin=(-dll_append "$PWD/libsaddlepoint_petsc.so" -pc_type saddlepoint)
gmres=(-ksp_type gmres -ksp_gmres_restart 100 -ksp_rtol 1e-8 -ksp_max_it 300 -ksp_converged_reason)

# clients RANKS [time]. FEniCSx keeps the forms that it compiles in this folder.
clients() {
    XDG_CACHE_HOME=$PWD launch "$1" "$CLIENT_PYTHON" -m mpi4py "$(dirname "${BASH_SOURCE[0]}")/tests/clients.py" \
        "$PWD/libsaddlepoint_petsc.so" "${@:2}"
}

# tutorial RANKS NAME CELLS [OPTION ...]
tutorial() {
    local ranks=$1 name=$2 cells=$3
    shift 3
    case $name in
    ex2) launch "$ranks" ./ex2 -stag_grid_x "$cells" -stag_grid_y "$cells" "$@" ;;
    ex62) launch "$ranks" ./ex62 -sol quadratic -dm_plex_simplex 0 -dm_plex_box_faces "$cells,$cells" \
        -vel_petscspace_degree 2 -pres_petscspace_degree 1 "$@" ;;
    ex70) launch "$ranks" ./ex70 -nx "$cells" -ny "$cells" "$@" ;;
    esac
}

# The iterations of the first solve in the output on stdin; nothing unless every solve converged.
iterations() {
    awk '/Linear solve did not/ { failed = 1 } /Linear solve converged/ && !count { count = $NF } END { if (!failed) print count }'
}
