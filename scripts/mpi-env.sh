# shellcheck shell=sh
# Sourced by the Makefile, so that Open MPI runs in a container and with more ranks than cores.
# It also makes waiting ranks yield when there are too many; without that a step is 200 times slower.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
if [ "$(id -u)" -eq 0 ]; then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi
