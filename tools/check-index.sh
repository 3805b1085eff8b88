#!/bin/sh
# Fails unless _pkgdown.yml lists every vignette and every help topic that is not internal, and nothing else.
# pkgdown::check_pkgdown() will not do: its later versions fail on a site with no URL.
set -eu

status=0
# Compares the entries of one section of the index with the files that follow its name.
compare() {
  section=$1
  shift
  listed=$(sed -n "/^$section:/,/^[a-z]/s/^  - //p" _pkgdown.yml)
  wanted=$(printf '%s\n' "$@" | sed 's|.*/||; s|\.[^.]*$||')
  for name in $(echo "$wanted" | grep -vxF "$listed"); do
    echo "Add $name to \"$section\" in _pkgdown.yml." && status=1
  done
  for name in $(echo "$listed" | grep -vxF "$wanted"); do
    echo "Remove $name from \"$section\" in _pkgdown.yml: it is internal, or has no file." && status=1
  done
}

# shellcheck disable=SC2046
compare reference $(grep -LF '\keyword{internal}' man/*.Rd)
compare articles vignettes/*.Rmd
exit $status
