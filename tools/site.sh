#!/bin/sh
# Builds the help pages, the vignettes and the pages of docs/ as a website in site/.
set -eu

Rscript -e 'pkgdown::build_site(install = FALSE, preview = FALSE)'

# pkgdown points the README's links at docs/*.html, but does not make those pages.
mkdir -p site/docs
for page in docs/*.md; do
  sed 's/\.md\([)#]\)/.html\1/g' "$page" |
    pandoc --from=gfm --standalone --variable=maxwidth:60em --metadata=pagetitle:"$(sed -n '1s/^# //p' "$page")" \
      --output="site/${page%.md}.html"
done
