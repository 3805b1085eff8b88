# Assesses every example, and writes its reports in both languages and both formats to demo-output/.

library(leadline)

dir.create("demo-output", showWarnings = FALSE)
for (name in basename(list.dirs(file.path("inst", "examples"), recursive = FALSE))) {
  result <- assess(use_example(name, tempfile()))
  for (lang in c("en", "fr")) {
    for (file in file.path("demo-output", paste0(name, "-", lang, c(".html", ".docx")))) {
      report(result, file, lang = lang, overwrite = TRUE)
      message("Wrote ", file)
    }
  }
}
