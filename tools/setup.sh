#!/bin/sh
# Installs whatever is missing to build, run and test leadline: by apt where there is apt, else from CRAN.
# With the argument "browser" it installs only the dashboard test's browser, if apt has one.
set -eu

have() { command -v "$1" >/dev/null 2>&1; }

apt_get() {
  if [ "$(id -u)" -eq 0 ]; then
    DEBIAN_FRONTEND=noninteractive apt-get "$@"
  else
    sudo env DEBIAN_FRONTEND=noninteractive apt-get "$@"
  fi
}

lists_updated=false

# Leaves out any package that apt does not offer.
apt_install() {
  $lists_updated || apt_get update -qq
  lists_updated=true
  offered=""
  for package in "$@"; do
    if LC_ALL=C apt-cache policy "$package" | grep -q 'Candidate: [^(]'; then offered="$offered $package"; fi
  done
  # shellcheck disable=SC2086
  [ -z "$offered" ] || apt_get install -y -qq --no-install-recommends $offered
}

missing_programs() {
  for program in "$@"; do
    have "$program" || printf '%s ' "$program"
  done
}

if [ "${1:-}" = browser ]; then
  if ! have chromium && ! have chromium-browser && ! have google-chrome && have apt-get; then apt_install chromium; fi
  exit
fi

# The tests compare with JAGS. Only R CMD check needs the last two, and it names them if they are absent.
programs=$(missing_programs Rscript cc pandoc jags qpdf checkbashisms)
if [ -n "$programs" ] && have apt-get; then
  # shellcheck disable=SC2046
  apt_install $(echo "$programs" | sed 's/Rscript/r-base-dev r-recommended/; s/cc/build-essential/; s/checkbashisms/devscripts/')
fi
programs=$(missing_programs Rscript cc pandoc jags)
if [ -n "$programs" ]; then
  echo "Install these programs, put them on the PATH, then run make again: $programs" >&2
  exit 1
fi

Rscript tools/check-cargo.R

packages=$(Rscript tools/r-packages.R missing)
if [ -n "$packages" ]; then
  if have apt-get; then
    # shellcheck disable=SC2046
    apt_install $(echo "$packages" | tr '[:upper:]' '[:lower:]' | sed 's/^/r-cran-/')
  fi
  Rscript tools/r-packages.R install
fi
