# Rscript run.R FOLDER: compile FOLDER/saige.cpp if need be, and time it on FOLDER/case.R.
# Prints one line for each result: its name, then its numbers.
suppressMessages(library(TMB))
setwd(commandArgs(trailingOnly = TRUE)[1])
if (!file.exists(dynlib("saige"))) compile("saige.cpp", flags = "-O2 -g0", framework = "TMBad")
dyn.load(dynlib("saige"))
case <- dget("case.R")
say <- function(name, x) cat("result", name, sprintf("%.17g", x), "\n")
seconds <- function(work) system.time(work)[["elapsed"]]

say("tape_seconds", seconds(
  model <- MakeADFun(case$data, list(point = case$start), DLL = "saige", silent = TRUE)
))
say("objective", model$fn(case$trial))
say("gradient", model$gr(case$trial))
if (case$timed) {
  # gr() runs the forward sweep too, so it is the cost of an objective with its gradient.
  batch <- function() seconds(for (i in 1:10) model$gr(case$trial + 1e-6 * runif(length(case$trial))))
  say("gradient_seconds", median(replicate(7, batch())) / 10)
  say("fit_seconds", seconds({
    # Unscaled, nlminb needs many times the gradients and stops short of the optimum.
    curvature <- diag(optimHess(case$start, model$fn, model$gr))
    best <- nlminb(case$start, model$fn, model$gr, scale = sqrt(pmax(abs(curvature), 1)),
                   lower = case$lower, upper = case$upper,
                   control = list(iter.max = 2000, eval.max = 4000))
    errors <- sdreport(model, best$par)
  }))
  say("fit_iterations", best$iterations)
  say("fit_objective", best$objective)
  say("fit_se", sqrt(diag(errors$cov.fixed)))
}
