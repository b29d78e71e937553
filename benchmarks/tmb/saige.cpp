// The SAIGE objective for TMB, written from the equations of the methods chapter. TMB derives its
// own gradient, so agreement with Stockbook checks both the objective and the hand-written adjoints.
// Data that do not depend on parameters arrive already arranged, flattened in row-major order.
//
// Three of Stockbook's short cuts depend on the parameters: the four spline terms of a slice, the
// slices within 8 s.d. of an age's mean, and the band of the look-back. A tape cannot branch. With
// `pruned` they are chosen as it is recorded, so it is exact only near that point. Without, it
// holds every term and is exact everywhere.
#include <TMB.hpp>

template <class Type> Type logistic(Type length, Type middle, Type diff) {
  return invlogit(Type(std::log(19.0)) * (length - middle) / diff);
}

template <class Type> Type positive(Type x) { return CppAD::CondExpGt(x, Type(0), x, Type(0)); }

template <class Type> Type capped(Type x) {
  return CppAD::CondExpLe(x, Type(0.8), x, Type(0.8) + Type(0.15) * tanh((x - Type(0.8)) / Type(0.15)));
}

template <class Type> Type cubic_b_spline(Type distance) {
  Type outer = positive(Type(2) - fabs(distance)), inner = positive(outer - Type(1));
  return (outer * outer * outer - Type(4) * inner * inner * inner) / Type(6);
}

// A variance estimated within smoothed bounds; most < 0 means no upper bound.
template <class Type> Type self_weighted(Type squares, double freedom, double least, double most) {
  Type estimate = squares / Type(freedom), rounding = Type(0.04 * least * least);
  Type above = sqrt((estimate - Type(least)) * (estimate - Type(least)) + rounding);
  Type bounded = (Type(least) + estimate + above) / Type(2);
  if (most >= 0) {
    Type below = sqrt((Type(most) - estimate) * (Type(most) - estimate) + rounding);
    bounded = (Type(least + most) + above - below) / Type(2);
  }
  return Type(freedom / 2) * (log(bounded) + estimate / bounded);
}

template <class Type> Type objective_function<Type>::operator()() {
  PARAMETER_VECTOR(point);
  DATA_VECTOR(start); DATA_IVECTOR(free); DATA_IVECTOR(logged); DATA_VECTOR(floors);
  DATA_IVECTOR(deviation_parameters); DATA_IVECTOR(places);
  DATA_VECTOR(z); DATA_VECTOR(share); DATA_INTEGER(youngest); DATA_INTEGER(threshold);
  DATA_VECTOR(weight); DATA_VECTOR(fecundity); DATA_VECTOR(maturity_age);
  DATA_VECTOR(maturity_length); DATA_IVECTOR(falls); DATA_VECTOR(limits);
  DATA_SCALAR(retention_diff); DATA_VECTOR(discard_mortality); DATA_INTEGER(fishing);
  DATA_INTEGER(as_published); DATA_VECTOR(harvest); DATA_IVECTOR(period);
  DATA_IVECTOR(index_first); DATA_IVECTOR(index_fleet); DATA_IVECTOR(index_in_numbers);
  DATA_IVECTOR(index_year); DATA_VECTOR(index_log_index); DATA_VECTOR(index_precision);
  DATA_VECTOR(slice_edges); DATA_IVECTOR(slice_bin); DATA_VECTOR(slice_legal);
  DATA_IVECTOR(slice_year); DATA_IVECTOR(slice_fleet);
  DATA_IVECTOR(tallies); DATA_VECTOR(age_weights); DATA_VECTOR(counts); DATA_VECTOR(log_observed);
  DATA_IVECTOR(multinomial); DATA_VECTOR(possible); DATA_IVECTOR(sample); DATA_VECTOR(freedom);
  DATA_VECTOR(largest_ratio); DATA_SCALAR(floor);
  DATA_INTEGER(first_deviation); DATA_INTEGER(deviations); DATA_VECTOR(deviation_variance);
  DATA_INTEGER(bias_correction); DATA_INTEGER(pruned);

  const int S = weight.size() / 2, A = maturity_age.size(), L = z.size(), C = S * A * L;
  const int F = falls.size(), G = fishing, P = limits.size() / (2 * F), T = period.size();
  const Type one(1);
  auto given = [](Type x) { return std::isfinite(asDouble(x)); };
  auto above = [&](Type x, double edge, Type yes, Type no) {
    return pruned ? (asDouble(x) > edge ? yes : no) : CppAD::CondExpGt(x, Type(edge), yes, no);
  };

  // Parameters, from the search scale to the model's inputs.
  const int count_all = start.size();
  vector<Type> values(count_all + 3);
  values << start, Type(0), one, Type(0);
  for (int i = 0; i < free.size(); i++) values(free(i)) = logged(i) ? exp(point(i)) + floors(i) : point(i);
  for (int i = 0; i < deviation_parameters.size(); i++) values(count_all + 2) -= values(deviation_parameters(i));
  int used = 0;
  auto take = [&](int n) {
    vector<Type> part(n);
    for (int i = 0; i < n; i++) part(i) = values(places(used++));
    return part;
  };
  vector<Type> growth = take(S * 5), mortality = take(S * A), multiplier = take(S * A);
  vector<Type> curves = take(F * 4), stock = take(3), deviation = take(T);
  auto falling = [&](Type x, int f) { return falls(f) ? logistic(x, curves(4 * f + 2), -curves(4 * f + 3)) : one; };
  auto rising = [&](Type x, int f) { return logistic(x, curves(4 * f), curves(4 * f + 1)); };
  vector<Type> peak(F), turn(F);
  for (int f = 0; f < F; f++) {
    Type up = curves(4 * f), down = curves(4 * f + 2), reach = Type(15) * (curves(4 * f + 1) + curves(4 * f + 3));
    turn(f) = up + positive(down - up);
    Type low = up + down - turn(f) - reach, high = turn(f) + reach;
    for (int i = 0; falls(f) && i < 60; i++) {  // Bisect for the crest, where the log slopes cancel.
      Type x = (low + high) / Type(2);
      Type slope = (one - rising(x, f)) / curves(4 * f + 1) - (one - falling(x, f)) / curves(4 * f + 3);
      low = CppAD::CondExpGt(slope, Type(0), x, low);
      high = CppAD::CondExpGt(slope, Type(0), high, x);
    }
    peak(f) = falls(f) ? one / (rising(low, f) * falling(low, f)) : one;
  }
  auto gear = [&](Type x, int f) { return peak(f) * rising(x, f) * falling(x, f); };

  // Growth, and the unfished stock of one recruit.
  vector<Type> mean(S * A), sd(S * A), left(S * A), survival = exp(-mortality), cohort(S * A);
  vector<Type> unfished(C), eggs(C), tonnes(C);
  matrix<Type> kept(C, P * F), catchable(C, P * F), exposure(C, P * F), dying(C, P * F), past_peak(C, P);
  for (int s = 0; s < S; s++) for (int a = 0; a < A; a++) {
    const int r = s * A + a;
    Type mu = growth(5 * s), sigma = growth(5 * s + 1), rho = growth(5 * s + 3), k = growth(5 * s + 4);
    Type oldest = exp(-k * Type(A - 1)), lambda = (growth(5 * s + 2) - oldest * mu) / (one - oldest);
    left(r) = exp(-k * Type(a));
    mean(r) = left(r) * mu + (one - left(r)) * lambda;
    sd(r) = sqrt(left(r) * left(r) * sigma * sigma + (one - left(r)) * (one - left(r)) * rho * rho);
    cohort(r) = a ? cohort(r - 1) * survival(r - 1) : s ? one - stock(2) : stock(2);
    for (int i = 0; i < L; i++) {
      const int c = r * L + i;
      Type x = mean(r) + sd(r) * z(i), log_x = log(positive(x) + Type(1e-30));
      unfished(c) = cohort(r) * share(i) / (a < A - 1 ? one : one - survival(r));
      tonnes(c) = weight(2 * s) / Type(1000) * exp(weight(2 * s + 1) * log_x);
      eggs(c) = s ? Type(0) : maturity_age(a) * fecundity(0) * exp(fecundity(1) * log_x);
      if (given(maturity_length(0))) eggs(c) *= logistic(x, maturity_length(0), maturity_length(1));
      vector<Type> before_peak(P);
      before_peak.fill(one);
      for (int f = 0; f < F; f++) {
        Type v = gear(x, f);
        for (int p = 0; p < P; p++) {
          const int j = p * F + f;
          Type large = given(limits(2 * j)) ? logistic(x, limits(2 * j), retention_diff) : one;
          Type small = given(limits(2 * j + 1)) ? logistic(x, limits(2 * j + 1), -retention_diff) : one;
          kept(c, j) = v * large * small * multiplier(r);
          catchable(c, j) = kept(c, j) * tonnes(c);
          exposure(c, j) = v * (discard_mortality(f) + (one - discard_mortality(f)) * large * small);
          dying(c, j) = exposure(c, j) * multiplier(r);
          if (f < G) before_peak(p) *= (falls(f) ? logistic(x, turn(f), -curves(4 * f + 3)) : one) * small;
        }
      }
      for (int p = 0; p < P; p++) past_peak(c, p) = one - before_peak(p);
    }
  }
  eggs /= (eggs * unfished).sum();

  // Expected vulnerability at each earlier age, given the length now.
  std::vector<matrix<Type>> expected(S * A * A);
  for (int s = 0; s < S; s++) for (int a = 1; a <= threshold; a++) for (int v = youngest; v < a; v++) {
    const int r = s * A + a, q = s * A + v;
    Type sigma = growth(5 * s + 1), rho = growth(5 * s + 3);
    Type covariance = left(r) * left(q) * sigma * sigma + (one - left(r)) * (one - left(q)) * rho * rho;
    Type correlation = covariance / (sd(r) * sd(q)), scale = Type(-0.5) / (one - correlation * correlation);
    matrix<Type> weights(L, L);
    for (int i = 0; i < (L + 1) / 2; i++) {
      vector<Type> gap = z - correlation * z(i), power = gap * gap * scale, density(L);
      double mode = -INFINITY;
      for (int j = 0; j < L; j++) mode = std::max(mode, asDouble(power(j)));
      for (int j = 0; j < L; j++) density(j) = pruned && asDouble(power(j)) < mode - 8.85 * 8.85 / 2 ? Type(0) : exp(power(j));
      density *= one / density.sum();
      for (int j = 0; j < L; j++) weights(i, j) = weights(L - 1 - i, L - 1 - j) = density(j);
    }
    expected[r * A + v] = atomic::matmul(weights, matrix<Type>(exposure.block(q * L, 0, L, P * F)));
  }

  // The years.
  Type nll = 0;
  vector<Type> survivors = unfished, numbers(C), recruits(T), spawning(T + 1);
  matrix<Type> rates(T, G), middle(C, T);
  spawning(0) = one;
  auto fished = [&](int t, int f) { return t >= 0 && asDouble(harvest(t * G + f)) > 0; };
  for (int t = 0; t < T; t++) {
    recruits(t) = stock(1) * spawning(t) / (one + (stock(1) - one) * spawning(t)) * exp(deviation(t));
    for (int s = 0; s < S; s++) for (int a = 0; a < A; a++) {
      const int r = s * A + a;
      vector<Type> here = share * (cohort(r) * (t >= a ? recruits(t - a) : one));
      if (a > youngest && a <= threshold) {
        for (int f = 0; f < G; f++) {
          vector<Type> escape(L);
          escape.fill(one);
          Type later = one;
          for (int v = a - 1; v >= youngest; v--) if (fished(t - a + v, f)) {
            Type u = rates(t - a + v, f) * multiplier(s * A + v);
            escape -= expected[r * A + v].col(period(t - a + v) * F + f).array() * (u * later);
            later *= one - u;
          }
          here *= escape;
        }
        vector<Type> blend = past_peak.col(period(std::max(t - 1, 0))).segment((r - 1) * L, L);
        here += blend * (survivors.segment((r - 1) * L, L) * survival(r - 1) - here);
      } else if (a > 0) {
        here = survivors.segment((r - 1) * L, L) * survival(r - 1);
      }
      if (a == A - 1) here += survivors.segment(r * L, L) * survival(r);
      numbers.segment(r * L, L) = here;
    }
    const int first = period(t) * F;
    vector<Type> fraction(G), spared(C);
    spared.fill(one);
    std::vector<int> fleets;
    for (int f = 0; f < G; f++) if (fished(t, f)) fleets.push_back(f);
    const int K = fleets.size();
    // One product gives each fleet's biomass (the last column), and its overlap with every fleet.
    const int caught = C - youngest * L;
    matrix<Type> open(K, caught), killed(caught, K + 1), overlap;
    for (int k = 0; k < K; k++) {
      open.row(k) = (numbers * catchable.col(first + fleets[k]).array()).tail(caught).matrix().transpose();
      killed.col(k) = dying.col(first + fleets[k]).tail(caught);
    }
    killed.col(K).fill(one);
    if (K > 0) overlap = atomic::matmul(open, killed);
    for (int k = 0; k < K; k++) fraction(k) = capped(harvest(t * G + fleets[k]) * exp(-stock(0)) / overlap(k, K));
    for (int k = 0; k < K; k++) {
      const int f = fleets[k];
      Type x = 0, v = as_published ? one : overlap(k, k) / overlap(k, K);
      for (int n = 0; n < K; n++) x += fraction(n) * overlap(k, n) / overlap(k, K);
      Type needed = (one - exp(fraction(k) * v / x * log(one - capped(x)))) / v;
      rates(t, f) = capped(needed);
      Type taken = fraction(k) * overlap(k, K) * capped(x) / x * rates(t, f) / needed;
      Type shortfall = log(taken / harvest(t * G + f)) + stock(0);
      nll += Type(1000) * shortfall * shortfall;
      spared *= one - dying.col(first + f).array() * rates(t, f);
    }
    vector<Type> halfway = numbers * sqrt(spared);
    middle.col(t) = halfway;
    survivors = numbers * spared;
    spawning(t + 1) = (halfway * eggs).sum();
  }
  ADREPORT(spawning);
  ADREPORT(recruits);

  // Indices and recruitment.
  for (int n = 0; n < index_fleet.size(); n++) {
    const int from = index_first(n), size = index_first(n + 1) - from;
    vector<Type> residual(size), precision = index_precision.segment(from, size);
    for (int i = 0; i < size; i++) {
      const int t = index_year(from + i), j = period(t) * F + index_fleet(n);
      residual(i) = index_log_index(from + i) - log(middle.col(t).dot((index_in_numbers(n) ? kept : catchable).col(j)));
    }
    residual -= (precision * residual).sum() / precision.sum();
    nll += self_weighted((precision * residual * residual).sum(), size - 1.0, 1.0, -1.0);
  }
  if (deviations > 0) {
    vector<Type> x = deviation.segment(first_deviation, deviations), spread = x - x.mean();
    Type level = log(exp(x).mean()), squares = (spread * spread).sum();
    if (bias_correction) squares += Type(deviations) * level * level;
    nll += self_weighted(squares, deviations - (bias_correction ? 0.0 : 1.0), asDouble(deviation_variance(0)), asDouble(deviation_variance(1)));
  }

  // Lengths and ages. A year's fleets share its spline.
  const int J = slice_bin.size(), groups = slice_year.size(), bins = slice_bin(J - 1) + 1;
  if (groups == 0) return nll;
  std::vector<int> years(slice_year.data(), slice_year.data() + groups);
  std::sort(years.begin(), years.end());
  years.erase(std::unique(years.begin(), years.end()), years.end());
  matrix<Type> landed(J, groups);
  for (int j = 0; j < J; j++) for (int g = 0; g < groups; g++) {
    landed(j, g) = gear((slice_edges(j) + slice_edges(j + 1)) / Type(2), slice_fleet(g)) * slice_legal(j * groups + g);
  }
  array<Type> fish(S * (A + 1), bins, groups);  // A sex's last row is of all its ages.
  fish.setZero();
  for (int r = 0; r < S * A; r++) {
    if (r % A < youngest) continue;
    const int Y = years.size(), row = r + r / A, all = r / A * (A + 1) + A;
    matrix<Type> alive(L, Y), density(J, Y), spline(J, L);
    for (int i = 0; i < L; i++) for (int y = 0; y < Y; y++) alive(i, y) = middle(r * L + i, years[y]) / share(i);
    auto node = [&](int i) { return std::min(std::max(i, 0), L - 1); };
    vector<Type> score = (slice_edges - mean(r)) / sd(r), tail = pnorm(vector<Type>(-score.abs()));
    vector<Type> mass(J);
    tail(J) = Type(0);
    spline.setZero();
    for (int j = 0; j < J; j++) {
      Type low = score(j), high = j < J - 1 ? score(j + 1) : Type(40), drop = tail(j) - tail(j + 1);
      Type place = ((low + score(j + 1)) / Type(2) - z(0)) / (z(1) - z(0));
      mass(j) = above(low, 0, drop, above(high, 0, one - tail(j) - tail(j + 1), -drop));
      mass(j) = above(low, 8, Type(0), above(high, -8, multiplier(r) * mass(j), Type(0)));
      if (!pruned) {
        place = Type(L) - positive(Type(L + 1) - positive(place + one));
        for (int i = -2; i <= L + 1; i++) spline(j, node(i)) += cubic_b_spline(place - Type(i));
        continue;
      }
      const int i = std::floor(asDouble(place));
      Type x = place - Type(i), y = one - x, xx = x * x, yy = y * y;
      Type weights[] = {yy * y / Type(6), Type(2.0 / 3) - xx + xx * x / Type(2), Type(2.0 / 3) - yy + yy * y / Type(2), xx * x / Type(6)};
      for (int n = 0; n < Y; n++) {
        density(j, n) = Type(0);
        for (int k = 0; k < 4; k++) density(j, n) += weights[k] * alive(node(i - 1 + k), n);
        if (node(i - 1) == node(i + 2)) density(j, n) = alive(node(i), n);
      }
    }
    if (!pruned) density = atomic::matmul(spline, alive);
    for (int j = 0; j < J; j++) {
      vector<Type> present = density.row(j).transpose().array() * mass(j);
      for (int g = 0; g < groups; g++) {
        const int y = std::lower_bound(years.begin(), years.end(), slice_year(g)) - years.begin();
        fish(row, slice_bin(j), g) += present(y) * landed(j, g);
      }
    }
    for (int k = 0; k < bins; k++) for (int g = 0; g < groups; g++) fish(all, k, g) += fish(row, k, g);
  }
  vector<Type> tally(tallies.size() / 6), divergence(freedom.size());
  tally.setZero();
  divergence.setZero();
  for (int i = 0; i < tally.size(); i++) {
    const int *of = &tallies(6 * i);
    for (int s = of[1]; s < of[2]; s++) for (int a = youngest; a <= A; a++) {
      Type counted = age_weights(of[5] * (A + 1) + a);
      if (asDouble(counted) > 0) for (int k = of[3]; k < of[4]; k++) tally(i) += counted * fish(s * (A + 1) + a, k, of[0]);
    }
  }
  for (int i = 0; i < counts.size(); i++) {
    const int m = multinomial(i);
    Type predicted = (tally(i) / (tally(counts.size() + m) + Type(1e-13)) + floor) / (one + floor * possible(m));
    divergence(sample(m)) += counts(i) * (log_observed(i) - log(predicted));
  }
  for (int n = 0; n < freedom.size(); n++) if (asDouble(freedom(n)) > 0) {
    Type half = freedom(n) / Type(2), best = half / divergence(n);
    Type ratio = CppAD::CondExpLt(best, largest_ratio(n), best, largest_ratio(n));
    nll += ratio * divergence(n) - half * log(ratio);
  }
  return nll;
}
