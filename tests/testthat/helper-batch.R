# Two worker processes that have the leadline under test, installed or not, as the plan until `env` ends.
local_cluster_plan <- function(env = parent.frame()) {
  testthat::skip_if_not_installed("future")
  cluster <- parallel::makeCluster(2)
  withr::defer(try(parallel::stopCluster(cluster), silent = TRUE), env)
  load <- function(path, libraries) {
    .libPaths(libraries)
    if (dir.exists(file.path(path, "Meta"))) {
      library(leadline, lib.loc = dirname(path))
    } else {
      pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)
    }
    NULL
  }
  environment(load) <- globalenv()
  parallel::clusterCall(cluster, load, getNamespaceInfo("leadline", "path"), .libPaths())
  before <- future::plan(future::cluster, workers = cluster)
  withr::defer(future::plan(before), env)
}

# A test's own environment would carry every helper to the workers.
in_package <- function(work) rlang::set_env(work, asNamespace("leadline"))
