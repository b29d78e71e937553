# Rscript run.R FOLDER: compile FOLDER/saige.cpp if need be, and time it on FOLDER/case.R.
# Prints one line for each result: its name, then its numbers. Times are CPU seconds, the least of
# several tries, and none but tape_seconds includes any taping.
suppressMessages(library(TMB))
setwd(commandArgs(trailingOnly = TRUE)[1])
flags <- paste("-O3 -g0", if (R.version$arch == "x86_64") "-march=native")
if (!file.exists(dynlib("saige"))) compile("saige.cpp", flags = flags, framework = "TMBad")
dyn.load(dynlib("saige"))
case <- dget("case.R")
say <- function(name, x) cat("result", name, sprintf("%.17g", x), "\n")
seconds <- function(work) sum(system.time(work)[c("user.self", "sys.self")])
tape <- function(point, pruned, ...) {
  MakeADFun(c(case$data, pruned = pruned), list(point = point), DLL = "saige", silent = TRUE, ...)
}

say("tape_seconds", seconds(pruned <- tape(case$trial, pruned = 1)))
whole <- tape(case$start, pruned = 0)
say("pruned", c(pruned$gr(case$trial), pruned$fn(case$trial)))
say("whole", c(whole$gr(case$trial), whole$fn(case$trial)))
if (!case$timed) quit()

# gr() runs the forward sweep too, so it is the cost of an objective with its gradient.
gradient_seconds <- function(model) {
  batch <- function() seconds(for (i in 1:10) model$gr(case$trial + 1e-6 * runif(length(case$trial))))
  min(replicate(15, batch())) / 10
}
say("gradient_seconds", gradient_seconds(pruned))
say("whole_gradient_seconds", gradient_seconds(whole))

# Forward differences, as Stockbook takes them. optimHess and sdreport would take twice as many.
slopes <- function(f, point) {
  centre <- c(f(point))
  sapply(seq_along(point), function(i) {
    step <- 1e-7 * max(1, abs(point[i]))
    (c(f(replace(point, i, point[i] + step))) - centre) / step
  })
}

# A search leaves the neighbourhood in which a pruned tape is exact, and would have to tape again at
# every step. So it runs on the whole tape, untimed, and is charged only for the same calls of a
# pruned one. No real fit in TMB could be so quick.
calls <- list()
noted <- function(name) function(point) {
  calls[[length(calls) + 1]] <<- list(name = name, point = point + 0)
  whole[[name]](point)
}
# Unscaled, nlminb needs many times the gradients and stops short of the optimum.
curvature <- diag(slopes(noted("gr"), case$start))
best <- nlminb(case$start, noted("fn"), noted("gr"), scale = sqrt(pmax(abs(curvature), 1)),
               lower = case$lower, upper = case$upper,
               control = list(iter.max = 2000, eval.max = 4000))
pruned <- tape(best$par, pruned = 1)
reported <- tape(best$par, pruned = 1, ADreport = TRUE)
fit <- function() {
  for (call in calls) pruned[[call$name]](best$par + 1e-3 * (call$point - best$par))
  # What sdreport gives, without its taping.
  hessian <- slopes(pruned$gr, best$par)
  covariance <<- solve((hessian + t(hessian)) / 2)
  jacobian <- slopes(reported$fn, best$par)
  sqrt(rowSums((jacobian %*% covariance) * jacobian))
}
say("fit_seconds", min(replicate(3, seconds(fit()))))
say("fit_iterations", best$iterations)
say("fit_objective", best$objective)
say("fit_se", sqrt(diag(covariance)))
