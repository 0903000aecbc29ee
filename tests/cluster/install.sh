#!/bin/bash
# Makes the environment named by $1, with Debian's Open MPI, h5py built against its parallel HDF5, and Slurm.
set -euo pipefail
venv=$1
packages=(openmpi-bin libopenmpi-dev libhdf5-openmpi-dev hdf5-tools slurm-wlm munge iproute2 gcc pkg-config python3-dev)

if [[ $(dpkg-query -W -f '${Status}\n' "${packages[@]}" 2>/dev/null | grep -c 'ok installed') != "${#packages[@]}" ]]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
fi

if [[ ! $venv/installed -nt setup.cfg ]]; then
    "${PYTHON:-python3}" -m venv "$venv"
    "$venv/bin/pip" install --quiet --upgrade numpy mpi4py cython pkgconfig setuptools wheel
    # With build isolation this would compile mpi4py too. Without --no-cache-dir a serial wheel could be reused.
    CFLAGS="-O1 -g0" CC=mpicc.openmpi HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
        "$venv/bin/pip" install --quiet --no-cache-dir --no-deps --no-build-isolation --no-binary=h5py h5py
    "$venv/bin/pip" install --quiet --editable ".[test]"
    "$venv/bin/python" -c "import h5py; assert h5py.get_config().mpi, 'h5py was built without MPI'"
    touch "$venv/installed"
fi
