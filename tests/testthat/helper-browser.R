# Opens a local page in headless Chromium, and drives it over a pipe. The browser is given no network.
local_browser <- function(page, envir = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
  programs <- Sys.which(c("chromium", "chromium-browser", "google-chrome"))
  testthat::skip_if(!any(nzchar(programs)), "No browser was found")
  folder <- withr::local_tempdir(.local_envir = envir)
  replies <- file.path(folder, "replies")
  file.create(replies)
  flags <- c(
    "--headless", "--remote-debugging-pipe", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
    "--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,1000", paste0("--user-data-dir=", folder, "/profile"), "about:blank"
  )
  command <- paste(shQuote(c(programs[nzchar(programs)][1], flags)), collapse = " ")
  commands <- pipe(paste0("TMPDIR=/tmp ", command, " 3<&0 4>", shQuote(replies), " >/dev/null 2>&1"), "wb")
  # The browser ends when its pipe is closed.
  withr::defer(close(commands), envir)
  messages <- function() {
    bytes <- readBin(replies, "raw", file.size(replies))
    whole <- bytes[seq_len(max(0, which(bytes == 0)))]
    lapply(readBin(whole, "character", sum(whole == 0)), function(text) jsonlite::parse_json(as_utf8(text)))
  }
  await <- function(wanted) {
    for (attempt in 1:1200) {
      found <- Find(wanted, messages())
      if (!is.null(found)) {
        return(found)
      }
      Sys.sleep(0.05)
    }
    stop("The browser did not answer.")
  }
  state <- new.env()
  state$count <- 0L
  send <- function(method, ...) {
    state$count <- state$count + 1L
    request <- c(list(id = state$count, method = method), if (...length()) list(params = list(...)))
    request$sessionId <- state$session
    writeBin(as.character(jsonlite::toJSON(request, auto_unbox = TRUE)), commands)
    flush(commands)
    reply <- await(function(message) identical(message$id, state$count))
    if (!is.null(reply$error)) stop(reply$error$message)
    reply$result
  }
  target <- send("Target.createTarget", url = "about:blank")$targetId
  state$session <- send("Target.attachToTarget", targetId = target, flatten = TRUE)$sessionId
  for (domain in c("Runtime", "Page")) send(paste0(domain, ".enable"))
  send("Page.navigate", url = paste0("file://", utils::URLencode(normalizePath(page))))
  value <- function(code) {
    unlist(send("Runtime.evaluate", expression = code, returnByValue = TRUE, awaitPromise = TRUE)$result$value)
  }
  value("new Promise(function wait(done) { setTimeout(document.readyState == 'complete' ? done : wait, 50, done) })")
  press <- function(...) {
    for (key in c(...)) {
      code <- c(Tab = 9, Enter = 13, " " = 32, ArrowDown = 40)[[key]]
      text <- switch(key, Enter = "\r", " " = " ", "")
      for (type in c("keyDown", "keyUp")) {
        send("Input.dispatchKeyEvent", type = type, key = key, windowsVirtualKeyCode = code, text = text)
      }
    }
  }
  errors <- function() Filter(function(message) identical(message$method, "Runtime.exceptionThrown"), messages())
  list(send = send, value = value, press = press, errors = errors)
}
