library(testthat)
library(leadline)

test_check("leadline")
