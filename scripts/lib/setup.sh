# shellcheck shell=bash
# Sourced by the scripts beside this folder. `enter_ros` makes ROS 2 and this package ready and puts them on
# the paths. A step leaves its stamp only when it is whole, so an interrupted set-up resumes.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
state=$root/.ros

say() { printf '[set-up] %s\n' "$*" >&2; }
die() { say "cannot go on: $*"; exit 1; }
need() { command -v "$1" >/dev/null || die "$1 is missing. $2"; }

# step NAME KEY COMMAND...: runs the command unless it has already succeeded with this key.
step() {
    local stamp=$state/$1.done key=$2
    shift 2
    [[ -f $stamp && $(<"$stamp") == "$key" ]] && return
    rm -f "$stamp"
    "$@" >&2 </dev/null
    printf '%s' "$key" >"$stamp"
}

# Prints a Python that the wheels exist for.
wheel_python() {
    local python
    for python in python3 python3.12 python3.11; do
        if "$python" -c 'import sys; sys.exit(sys.version_info[:2] not in [(3, 11), (3, 12)])' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    die "Python 3.11 or 3.12 is missing. Install it, or source a ROS 2 installation first."
}

need_compilers() {
    need cargo "Install Rust 1.89 or newer with rustup."
    need c++ "Run: sudo apt install build-essential"
    need make "Run: sudo apt install build-essential"
}

install_wheels() {
    local python venv=$state/wheels
    need_compilers
    python=$(wheel_python)
    "$python" -c 'import ensurepip' 2>/dev/null ||
        die "Python's venv module is missing. Run: sudo apt install python3-venv"
    [[ -f $("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h ]] ||
        die "Python's headers are missing. Run: sudo apt install python3-dev"
    say "no ROS 2 is sourced: installing the Jazzy wheels into $venv (about a minute)"
    # pip cannot tell a half-written package from a whole one, so start afresh; its cache keeps the downloads.
    rm -rf "$state/jazzy-wheels" "$state"/*.done
    "$python" -m venv --clear "$venv"
    "$venv/bin/python" -m pip install --no-compile -r "$root/scripts/lib/wheels.txt" |
        awk '/^Collecting/ && ++n % 20 == 0 { print "[set-up] fetched " n " wheels"; fflush() }' ||
        die "pip could not install the wheels. Check the network, then run this again."
    "$venv/bin/python" "$root/scripts/lib/repair_wheels.py"
}

use_wheels() {
    local venv=$state/wheels libs
    step wheels "$root $(cat "$root"/scripts/lib/{wheels.txt,repair_wheels.py} | cksum)" install_wheels
    local packages=("$venv"/lib/python3*/site-packages)
    export ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3 VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
    export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
    for libs in "${packages[0]}"/ros_*.libs "$venv/lib"; do
        export LD_LIBRARY_PATH=$libs${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    done
    # The libclang wheel has no standard headers of its own.
    export LIBCLANG_PATH=${packages[0]}/clang/native
    BINDGEN_EXTRA_CLANG_ARGS="-isystem $(cc -print-file-name=include)"
    export BINDGEN_EXTRA_CLANG_ARGS
}

build_package() {
    need_compilers
    need colcon "Run: sudo apt install python3-colcon-common-extensions"
    say "building sa_recbs and its messages (the first time, about 8 minutes on two cores)"
    mkdir -p "$workspace"
    if ! colcon --log-base "$workspace/log" build --paths "$root" --build-base "$workspace/build" \
        --install-base "$workspace/install" --event-handlers console_direct+ \
        --cmake-args -Wno-dev -DBUILD_TESTING=OFF 2>&1 | tee "$workspace/build.log" |
        sed -nuE 's/^.*(Built target .*typesupport_c$|Compiling [a-z].*)/[set-up] \1/p'; then
        tail -n 40 "$workspace/build.log"
        die "the build failed. Its whole output is in $workspace/build.log."
    fi
}

sources_key() {
    (cd "$root" && find CMakeLists.txt Cargo.toml Cargo.lock package.xml cmake config examples launch msg src srv \
        -type f -not -name '*.pyc' -printf '%p %s %T@\n' | sort | cksum)
}

enter_ros() {
    [[ ${SA_RECBS_ROOT:-} == "$root" ]] && return
    command -v cargo >/dev/null || PATH=$PATH:$HOME/.cargo/bin
    mkdir -p "$state"
    touch "$state/COLCON_IGNORE"
    exec 9>"$state/lock"
    flock -n 9 || { say "waiting for another set-up to finish"; flock 9; }

    local flavour=${ROS_DISTRO:-}
    if [[ -z $flavour || -z ${AMENT_PREFIX_PATH:-} ]]; then
        flavour=jazzy-wheels
        use_wheels
    fi
    workspace=$state/$flavour
    step "build-$flavour" "$root $(sources_key)" build_package
    exec 9>&-

    set +u
    # shellcheck source=/dev/null
    source "$workspace/install/local_setup.bash"
    set -u
    export SA_RECBS_ROOT=$root SA_RECBS_CARGO=$workspace/build/sa_recbs/cargo.sh
    export PATH=$workspace/install/sa_recbs/lib/sa_recbs:$PATH
}

# Keeps ROS traffic on this machine and off the user's domain, so that no real robot is commanded.
isolate_ros() {
    local domain=$((20 + $$ % 80))
    [[ $domain == "${ROS_DOMAIN_ID:-0}" ]] && domain=100
    export ROS_DOMAIN_ID=$domain ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
    [[ $ROS_DISTRO == humble ]] && export ROS_LOCALHOST_ONLY=1
    unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER FASTRTPS_DEFAULT_PROFILES_FILE FASTDDS_DEFAULT_PROFILES_FILE
    export ROS_LOG_DIR=$state/log
}

# use_python_tools NAME FILE: installs the requirements in FILE where `python3 -m` finds them.
use_python_tools() {
    if [[ ${VIRTUAL_ENV:-} != "$state"/* ]]; then
        step tools "$root" python3 -m venv --system-site-packages "$state/tools"
        export VIRTUAL_ENV=$state/tools PATH=$state/tools/bin:$PATH
    fi
    step "$1" "$VIRTUAL_ENV $(cksum <"$2")" python3 -m pip install --quiet -r "$2"
}
