test_that("the Gulf rules give the values of Science Response 2023/044", {
  found <- sapply(gulf_rules(), predict, status = c(0.06, 0.17, 0.44, 0.8, 3))
  expect_equal(found, cbind(
    A = c(0.5, 0.5, 0.55, 1, 1), B = c(0, 0, 0.55, 1, 1), C = c(0.0375, 0.10625, 0.325, 1, 1), D = c(0, 0, 0.1, 1, 1)
  ))
})

test_that("a rule is straight between its points and flat beyond them", {
  status <- c(0.1, 0.5, 0.6, 1.4)
  removal <- c(0.2, 0.1, 0.9, 1.2)
  at <- c(seq(0, 2, 0.01), NA)
  expect_equal(predict(harvest_rule(status, removal), at), approx(status, removal, at, rule = 2)$y)
  expect_equal(predict(harvest_rule(c(0.4, 0.4), c(0, 1)), c(0.4, 0.41)), c(0, 1))
  expect_equal(predict(harvest_rule(1, 0.7), c(0, 2)), c(0.7, 0.7))
  expect_output(print(gulf_rules()$B), "on b_bmsy")
})

test_that("bad rules are refused", {
  expect_refusal(harvest_rule(c(0.8, 0.4), c(1, 0)), "must increase")
  expect_refusal(harvest_rule(c(0.4, 0.8), c(0, 50)), "removal")
  expect_refusal(harvest_rule(c(0.4, 0.8), 1), "removal", "2 numbers")
  expect_refusal(zone_rule(reference_points(test_fit(), 0.4)), "upper stock reference")
  expect_refusal(catch_advice(test_fit(), unname(gulf_rules())), "its own name")
  expect_refusal(catch_advice(test_fit(), harvest_rule(c(200, 400), 0:1)), "tonnes")
  expect_refusal(catch_advice(test_fit(), harvest_rule(c(0.4, 0.8), 0:1, "biomass")), "ratios")
  expect_refusal(catch_advice(test_fit(), gulf_rules(), quantile = 35), "quantile")
  expect_refusal(catch_advice(trajectory(test_fit()), gulf_rules()), "empirical_rule")
})

test_that("advice is the quantile of F/Fmsy times Fmsy times next year's biomass", {
  fit <- test_fit()
  k <- draws_of(fit, "K")
  r <- draws_of(fit, "r")
  last <- trajectory(fit, "biomass")$draws[, 30]
  noise <- fit$draws$innovation
  expect_gt(ks.test(noise, "pnorm")$p.value, 0.001)
  biomass <- (last + r * last * (1 - last / k) - test_stock()$catch$catch[30]) *
    exp(sqrt(draws_of(fit, "sigma2")) * noise)

  rules <- list(ratio = harvest_rule(c(0, 4), 0:1), tonnes = harvest_rule(c(0, 5000), 0:1, "biomass"))
  status <- c(median(biomass / (k / 2)), median(biomass))
  removal <- status / c(4, 5000)
  catch <- r / 2 * biomass
  expect_equal(catch_advice(fit, rules), data.frame(
    rule = names(rules), status = status, removal = removal, median = removal * median(catch),
    advice = removal * quantile(catch, 0.35, names = FALSE), year = 2021
  ))
  expect_equal(catch_advice(fit, rules, quantile = 0.5)$advice, removal * median(catch))
})

test_that("advice from a fit that failed its checks comes with a warning", {
  fit <- test_fit()
  fit$sampler$divergent <- 1:3
  expect_warning(catch_advice(fit, gulf_rules()), "diverged", class = "leadline_unsound_fit")
})

test_that("an assessment refuses a rule that would be read on B/Bmsy beside reference points on B/K", {
  folder <- edited_example("gulf-shrimp", c(
    "reference_points:" = "reference_points:\n  quantity: depletion", "retro:\n  peels: 5" = "",
    "rules: gulf_rules" = "rules: {ramp: {harvest_rule: {status: [0.2, 0.4], removal: [0, 1]}}}"
  ))
  expect_match(error_text(assess(folder)), "catch_advice.*ramp.*b_bmsy.*depletion")
  stated <- list(ramp = harvest_rule(c(0.2, 0.4), c(0, 1), "b_bmsy"), flat = harvest_rule(1, 0.8))
  expect_silent(refuse_rules_of_unknown_ratio(stated, "depletion"))
})
