// Solves a problem of problems.rs with Ceres, and prints its seconds, cost, iterations and peak MB.
// Arguments: the problem's file, a linear solver, and the number of threads.

#include <ceres/ceres.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

template <class T> using Vector = std::array<T, 3>;
template <class T> struct Turn {
  T real;
  Vector<T> vector;
};

template <class A, class B> auto Dot(const Vector<A>& a, const Vector<B>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

template <class A, class T> Vector<T> Cross(const Vector<A>& a, const Vector<T>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

template <class T> Turn<T> ToTurn(const Vector<T>& v) {
  const T square = Dot(v, v);
  if (!(square > 1e-20)) return {T(1.0), {v[0] * 0.5, v[1] * 0.5, v[2] * 0.5}};
  const T angle = sqrt(square), factor = sin(angle * 0.5) / angle;
  return {cos(angle * 0.5), {v[0] * factor, v[1] * factor, v[2] * factor}};
}

template <class A, class T> Turn<T> Compose(const Turn<A>& a, const Turn<T>& b) {
  Vector<T> vector = Cross(a.vector, b.vector);
  for (int k = 0; k < 3; ++k) vector[k] += a.real * b.vector[k] + b.real * a.vector[k];
  return {a.real * b.real - Dot(a.vector, b.vector), vector};
}

template <class T> Vector<T> Rotate(const Turn<T>& turn, const Vector<T>& point) {
  Vector<T> first = Cross(turn.vector, point);
  for (T& entry : first) entry += entry;
  Vector<T> turned = Cross(turn.vector, first);
  for (int k = 0; k < 3; ++k) turned[k] += point[k] + turn.real * first[k];
  return turned;
}

template <class T, size_t N> void Weigh(const double* upper, const std::array<T, N>& errors, T* out) {
  for (size_t i = 0; i < N; ++i) {
    out[i] = errors[i] * *upper++;
    for (size_t j = i + 1; j < N; ++j) out[i] += errors[j] * *upper++;
  }
}

struct InPlane {
  const double* c;
  template <class T> bool operator()(const T* a, const T* b, T* out) const {
    const T sine = sin(a[2]), cosine = cos(a[2]), dx = b[0] - a[0], dy = b[1] - a[1];
    const T turn = b[2] - a[2] - c[2];
    const T x = cosine * dx + sine * dy - c[0], y = cosine * dy - sine * dx - c[1];
    Weigh<T, 3>(c + 3, {x, y, atan2(sin(turn), cos(turn))}, out);
    return true;
  }
};

struct InSpace {
  const double* c;
  template <class T> bool operator()(const T* a, const T* b, T* out) const {
    const Turn<T> back = ToTurn<T>({-a[3], -a[4], -a[5]});
    const Vector<T> seen = Rotate<T>(back, {b[0] - a[0], b[1] - a[1], b[2] - a[2]});
    const Turn<double> undo{c[3], {c[4], c[5], c[6]}};
    const Vector<T> v = Compose(undo, Compose(back, ToTurn<T>({b[3], b[4], b[5]}))).vector;
    Weigh<T, 6>(c + 7, {seen[0] - c[0], seen[1] - c[1], seen[2] - c[2], v[0], v[1], v[2]}, out);
    return true;
  }
};

struct Sighting {
  const double* seen;
  template <class T> bool operator()(const T* camera, const T* p, T* out) const {
    const Vector<T> turned = Rotate<T>(ToTurn<T>({camera[0], camera[1], camera[2]}), {p[0], p[1], p[2]});
    const T depth = -(turned[2] + camera[5]);
    const T x = (turned[0] + camera[3]) / depth, y = (turned[1] + camera[4]) / depth;
    const T square = x * x + y * y;
    const T scale = camera[6] * (1.0 + square * (camera[7] + square * camera[8]));
    out[0] = scale * x - seen[0];
    out[1] = scale * y - seen[1];
    return true;
  }
};

template <class Residuals, int Rows, int First, int Second> ceres::CostFunction* Block(const double* c) {
  return new ceres::AutoDiffCostFunction<Residuals, Rows, First, Second>(new Residuals{c});
}

double PeakMegabytes() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.rfind("VmHWM:", 0) == 0) return std::stod(line.substr(6)) * 1024 / 1e6;
  }
  return NAN;
}

int main(int count, char** arguments) {
  ceres::Solver::Options options;
  if (count != 4 || !ceres::StringToLinearSolverType(arguments[2], &options.linear_solver_type)) return 2;
  std::ifstream file(arguments[1], std::ios::binary);
  auto take = [&](double length) {
    std::vector<double> numbers(length);
    file.read(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(double));
    return numbers;
  };
  const std::vector<double> lengths = take(4);
  std::vector<double> x = take(lengths[1]), groups = take(2 * lengths[2]), constants = take(lengths[3]);
  const size_t kind = lengths[0], blocks = lengths[2], stride = constants.size() / blocks;
  const bool is_bundle = kind == 2;

  const auto began = std::chrono::steady_clock::now();
  const std::array make{Block<InPlane, 3, 3, 3>, Block<InSpace, 6, 6, 6>, Block<Sighting, 2, 9, 3>};
  ceres::Problem::Options unchecked;
  unchecked.disable_all_safety_checks = true;
  ceres::Problem problem(unchecked);
  if (is_bundle) options.linear_solver_ordering.reset(new ceres::ParameterBlockOrdering);
  for (size_t k = 0; k < blocks; ++k) {
    double *first = &x[groups[2 * k]], *second = &x[groups[2 * k + 1]];
    problem.AddResidualBlock(make[kind](&constants[k * stride]), nullptr, first, second);
    if (is_bundle) {
      options.linear_solver_ordering->AddElementToGroup(second, 0);
      options.linear_solver_ordering->AddElementToGroup(first, 1);
    }
  }
  if (!is_bundle) problem.SetParameterBlockConstant(x.data());
  options.preconditioner_type = ceres::SCHUR_JACOBI;
  options.num_threads = std::stoi(arguments[3]);
  options.max_num_iterations = 500;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
  std::printf("%g\n%.15g\n%zu\n%g\n", seconds.count(), 2 * summary.final_cost, summary.iterations.size() - 1, PeakMegabytes());
  return summary.termination_type == ceres::CONVERGENCE ? 0 : 1;
}
