# A report is a list of blocks. They are written as Markdown, and pandoc makes the document.

heading_block <- function(text, level = 1) list(type = "heading", text = text, level = level)

text_block <- function(...) list(type = "text", text = paste(c(...), collapse = " "))

# Shown exactly as the user wrote it.
quote_block <- function(text) if (!is.null(text)) list(type = "quote", text = text)

list_block <- function(items) if (length(items)) list(type = "list", items = items)

alert_block <- function(text, items) if (length(items)) list(type = "alert", text = text, items = items)

code_block <- function(text) list(type = "code", text = text)

# `columns` is a list of text columns, named by their headings. `align` has an l or an r for each.
table_block <- function(columns, caption, align) {
  list(type = "table", columns = columns, caption = caption, align = align)
}

figure_block <- function(figure, caption, height = 3.2) {
  list(type = "figure", figure = figure, caption = caption, height = height)
}

figure_width <- 6.5

# With every mark escaped, no text can become markup.
escape_markdown <- function(text) {
  gsub(
    "([!-/:-@\\[-`{-~])", "\\\\\\1", trimws(gsub("[\\x01-\\x20\\x7f]+", " ", as_utf8(text), perl = TRUE)), perl = TRUE
  )
}

# Escapes, and gives Bmsy and Fmsy their subscripts.
as_markdown <- function(text) {
  gsub("\\b([BF])(msy|rmd)\\b", "\\1~\\U\\2~", escape_markdown(text), perl = TRUE)
}

markdown_table <- function(block, caption) {
  cells <- Map(function(title, column) as_markdown(c(title, column)), names(block$columns), block$columns)
  rows <- paste0("| ", do.call(paste, c(unname(cells), sep = " | ")), " |")
  # Pandoc sets the widths of a wide table's columns from their dashes.
  widths <- Map(function(title, column) {
    min(40, max(nchar(c(column, strsplit(title, " ")[[1]]))) + 4)
  }, names(block$columns), block$columns)
  dashes <- strrep("-", 4 * unlist(widths))
  rule <- ifelse(strsplit(block$align, "")[[1]] == "r", paste0(dashes, ":"), paste0(":", dashes))
  c(rows[1], paste0("|", paste(rule, collapse = "|"), "|"), rows[-1], "", paste("Table:", caption))
}

markdown_code <- function(text) {
  runs <- attr(gregexpr("`+", text)[[1]], "match.length")
  fence <- strrep("`", max(3, runs + 1))
  c(fence, gsub("[\\x01-\\x08\\x0b-\\x1f]", " ", sub("\n+$", "", text), perl = TRUE), fence)
}

# Saves the figures in `folder`, and returns the lines of the document.
blocks_as_markdown <- function(title, blocks, lang, folder) {
  types <- vapply(blocks, `[[`, "", "type")
  bar <- cli::cli_progress_bar("Writing the report", total = length(blocks))
  lines <- lapply(seq_along(blocks), function(place) {
    block <- blocks[[place]]
    number <- sum(types[seq_len(place)] == block$type)
    caption <- function() {
      as_markdown(translate(paste0("numbered_", block$type), lang, n = number, text = block$caption))
    }
    on.exit(advance_bar(bar))
    c("", switch(block$type,
      heading = paste(strrep("#", block$level), as_markdown(block$text)),
      text = as_markdown(block$text),
      quote = paste(">", escape_markdown(block$text)),
      list = paste("*", as_markdown(block$items)),
      alert = c(
        "::: alert", paste0("**", as_markdown(block$text), "**"), "", paste("*", as_markdown(block$items)), ":::"
      ),
      code = markdown_code(block$text),
      table = markdown_table(block, caption()),
      figure = {
        name <- paste0("figure-", number, ".png")
        save_figure(block$figure, file.path(folder, name), figure_width, block$height)
        paste0("![", caption(), "](", name, "){width=6.5in}")
      }
    ))
  })
  c(paste("%", escape_markdown(title)), unlist(lines))
}

markdown_dialect <- paste0(
  "markdown_strict-raw_html+all_symbols_escapable+pandoc_title_block+pipe_tables+table_captions+implicit_figures",
  "+link_attributes+fenced_divs+backtick_code_blocks+subscript"
)

# Returns the path of the document, made in `folder`.
write_document <- function(title, blocks, lang, extension, folder, call) {
  lines <- blocks_as_markdown(title, Filter(Negate(is.null), blocks), lang, folder)
  writeLines(enc2utf8(lines), file.path(folder, "report.md"), useBytes = TRUE)
  file.copy(system.file("report", c("page.html", "word-tables.lua"), package = "leadline", mustWork = TRUE), folder)
  options <- if (extension == "html") {
    c("--template=page.html", if (rmarkdown::pandoc_available("2.19")) "--embed-resources" else "--self-contained")
  } else {
    "--lua-filter=word-tables.lua"
  }
  output <- paste0("report.", extension)
  arguments <- c(
    "report.md", "--standalone", paste0("--from=", markdown_dialect), paste0("--output=", output), "--wrap=none",
    paste0("--metadata=lang:", lang, "-CA"), "--metadata=generator:leadline", options
  )
  said <- withr::with_dir(folder, suppressWarnings(
    system2(rmarkdown::pandoc_exec(), shQuote(arguments), stdout = TRUE, stderr = TRUE)
  ))
  if (!is.null(attr(said, "status"))) {
    cli::cli_abort(c("pandoc could not make the report.", x = "{paste(said, collapse = ' ')}"), call = call)
  }
  file.path(folder, output)
}
