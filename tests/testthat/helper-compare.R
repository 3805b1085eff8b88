# Fits that several files of tests look at, each made once.
looked_at <- local({
  made <- new.env()
  makers <- list(
    walk = function() fit_age(example_age_data(), age_model(mean_ages = 3:5), seed = 1),
    separable = function() fit_age(example_age_data(), age_model(f = f_separable(), mean_ages = 3:5), seed = 1),
    logits = function() fit_age(example_age_data(), age_model(catch = catch_logits(), mean_ages = 3:5), seed = 1),
    compared = function() {
      fits <- lapply(c(walk = "walk", separable = "separable", logits = "logits"), looked_at)
      compare_fits(c(fits, list(broken = simpleError("No data."))), peels = 2)
    }
  )
  function(name) made[[name]] <- made[[name]] %||% makers[[name]]()
})
