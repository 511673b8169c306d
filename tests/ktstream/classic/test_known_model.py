import numpy as np
import pytest
from filterpy.kalman import JulierSigmaPoints, KalmanFilter, UnscentedKalmanFilter
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import sqrtm

from demos.systems import lorenz63, lorenz63_model, noisy, rmse
from ktstream import UnscentedFilter

F = np.array([[0.9, 0.3], [-0.2, 0.8]])
H = np.array([[1.0, 0.5], [0.0, 2.0]])
Q = np.array([[0.5, 0.2], [0.2, 0.3]])
R = np.array([[0.4, -0.1], [-0.1, 0.9]])


def linear_readings(samples):
    rng = np.random.default_rng(0)
    states = rng.multivariate_normal([0, 0], Q, samples)
    for k in range(1, samples):
        states[k] += F @ states[k - 1]
    return states @ H.T + rng.multivariate_normal([0, 0], R, samples)


def linear_filter(**settings):
    return UnscentedFilter(lambda x: F @ x, lambda x: H @ x, 2, **settings)


def exact_filter(rows=slice(None)):
    exact = KalmanFilter(2, len(H[rows]))
    exact.x, exact.F, exact.H, exact.Q, exact.R = np.zeros(2), F, H[rows], Q, R[rows, rows]
    return exact


def test_it_is_the_exact_kalman_filter_on_a_linear_system():
    ours, exact = linear_filter(Q=Q, R=R), exact_filter()
    for y in linear_readings(100):
        estimate = ours.update(y)
        exact.predict()
        assert_allclose(estimate.predicted, H @ exact.x, atol=1e-10)
        exact.update(y)
        assert_allclose(ours.x, exact.x, atol=1e-10)
        assert_allclose(ours.P, exact.P, atol=1e-10)
        assert_allclose(estimate.value, H @ exact.x, atol=1e-10)
        assert_allclose(estimate.std**2, np.diag(H @ exact.P @ H.T))
        assert_allclose(estimate.score, np.abs(exact.y) / np.sqrt(np.diag(exact.S)))


def test_a_missing_channel_is_as_if_the_sensor_did_not_exist():
    ours, exact = linear_filter(Q=Q, R=R), exact_filter(slice(1, 2))
    for y in linear_readings(30)[:, 1]:
        ours.update([None, y])
        exact.predict()
        exact.update(y)
    assert_allclose(ours.x, exact.x)
    assert_allclose(ours.P, exact.P)


def test_the_forecast_is_the_exact_one_on_a_linear_system():
    ours, exact = linear_filter(Q=Q, R=R), exact_filter()
    ours.filter(linear_readings(30))
    exact.x, exact.P, forecast = ours.x, ours.P, ours.forecast(8)
    for mean, std in zip(forecast.mean, forecast.std, strict=True):
        exact.predict()
        assert_allclose(mean, H @ exact.x)
        assert_allclose(std**2, np.diag(H @ exact.P @ H.T))


def test_it_agrees_with_filterpy_on_a_nonlinear_system():
    def sensor(state):
        return np.array([state[0], np.hypot(state[1], state[2])])

    states = lorenz63(200, dynamical_noise=0.8)
    points = JulierSigmaPoints(3, kappa=0, sqrt_method=sqrtm)
    peer = UnscentedKalmanFilter(3, 2, 1, sensor, lambda state, dt: lorenz63_model(state), points)
    peer.x, peer.Q, peer.R = states[0], 0.8 * np.eye(3), 4 * np.eye(2)
    ours = UnscentedFilter(lorenz63_model, sensor, 3, Q=0.8, R=4, x0=states[0])
    for y in noisy(np.array([sensor(state) for state in states[1:]]), 4):
        ours.update(y)
        peer.predict()
        peer.sigmas_f = points.sigma_points(peer.x, peer.P)  # older filterpy does not redraw the ensemble
        peer.update(y)
        assert_allclose(ours.x, peer.x, atol=1e-7)
        assert_allclose(ours.P, peer.P, atol=1e-7)


def test_it_estimates_unobserved_variables_and_their_error():
    states = lorenz63(2000, dynamical_noise=0.8)
    out = UnscentedFilter(lorenz63_model, lambda s: s[0], 3, Q=0.8, R=20).filter(noisy(states[:, 0], 20))
    error = rmse(out.state[100:, 2], states[100:, 2])
    assert error < 0.6 * states[:, 2].std()
    assert np.sqrt(np.mean(out.state_std[100:, 2] ** 2)) == pytest.approx(error, rel=0.2)


def test_it_finds_R_within_five_percent_on_lorenz_even_from_a_wrong_start():
    truth = lorenz63(20_000, dynamical_noise=0.8)[:, 0]
    model = UnscentedFilter(lorenz63_model, lambda s: s[0], 3)
    model.filter(noisy(truth[:50], 2))
    assert model.R[0, 0] < 5
    found = []
    for part in np.array_split(noisy(truth[50:], 20), 20):
        model.filter(part)
        found.append(model.R[0, 0])
    assert np.mean(found[10:]) == pytest.approx(20, rel=0.05)


def test_it_finds_whole_matrices_when_the_whole_state_is_observed():
    model = linear_filter(tau=1500)
    model.filter(linear_readings(20_000))
    assert_allclose(model.Q, Q, atol=0.08)
    assert_allclose(model.R, R, atol=0.15)


@pytest.mark.parametrize(("fixed", "value", "free"), [("Q", Q, "R"), ("R", R, "Q")])
def test_one_covariance_can_stay_fixed_while_the_other_adapts(fixed, value, free):
    model, readings = linear_filter(**{fixed: value}, tau=100), linear_readings(400)
    model.filter(readings[:20])
    start = getattr(model, free)
    model.filter(readings[20:])
    assert_allclose(getattr(model, fixed), value)
    assert np.abs(getattr(model, free) - start).max() > 0.05


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_state_and_readings_do_not_matter(unit):
    readings = linear_readings(300)[:, 0]
    plain, scaled = (UnscentedFilter(lambda x: F @ x, lambda x: x[0], 2).filter(readings * u) for u in (1, unit))
    assert_allclose(scaled.state / unit, plain.state, atol=1e-8)


def test_a_model_that_fails_leaves_the_filter_as_it_was():
    model = UnscentedFilter(lambda x: x if x[0] < 50 else [np.nan], lambda x: x, 1, Q=1, R=1)
    model.update(1.0)
    x, P = model.x, model.P
    with pytest.raises(ValueError, match="f returned no finite result for the state"):
        model.filter([2.0, 500.0, 3.0])
    assert_array_equal(model.x, x)
    assert_array_equal(model.P, P)


def test_a_model_may_change_its_argument():
    def in_place(x):
        x[:] = F @ x
        return x

    readings = linear_readings(100)
    assert_array_equal(
        UnscentedFilter(in_place, lambda x: H @ x, 2).filter(readings).state, linear_filter().filter(readings).state
    )


def test_a_model_of_the_wrong_size_is_named():
    with pytest.raises(ValueError, match=r"f must return 2 number\(s\)"):
        UnscentedFilter(lambda x: x[0], lambda x: x[0], 2, Q=1, R=1).update(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"Q": np.eye(3)}, "Q must be one number, 2 of them"),
        ({"R": [1, 1, 1]}, "R must be one number, 2 of them"),
        ({"R": -1}, "R must be a covariance"),
        ({"Q": [[1, 0], [1, 1]]}, "Q must be a covariance"),
        ({"Q": [[1, 0]]}, "square matrix"),
        ({"P0": np.nan}, "P0 must be finite"),
        ({"x0": [1]}, "x0 must hold dim = 2"),
        ({"R": "1"}, "R must hold real numbers"),
        ({"tau": 0}, "tau must be from"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        linear_filter(**settings)
