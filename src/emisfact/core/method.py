"""The equation of the method, on labelled arrays."""

import xarray as xr

from emisfact.common.units import SECONDS_PER_HOUR


def rate_factors(
    E: xr.DataArray,
    alpha: xr.DataArray,
    beta: xr.DataArray,
    rho: xr.DataArray,
    tau: xr.DataArray,
    S: xr.DataArray,
) -> xr.Dataset:
    """Spread annual mass over time by activity, and over sources by their shares.

    ::

        σ = Σ_i E α β ρ / (S Σ ρ τ)
        R = Σ σ τ / Σ τ
        f = σ / R

    Parameters
    ----------
    E : DataArray on (emitter), and optionally (pollutant)
        Annual mass, in g/yr.
    alpha : DataArray on (emitter), or on (emitter, group)
        The fraction of each emitter's mass that belongs to the group.
    beta : DataArray on (source)
        Each source's fraction of its group. With several groups, its coordinate `group` names
        that of each source.
    rho : DataArray on (emitter) and the dimensions of `tau`, and optionally (group)
        Relative activity in each block of time.
    tau : DataArray, usually on (month, hour, dow)
        The length of each block, in h/yr.
    S : DataArray on (source)
        Area in m², and NaN for a source that has none.

    Returns
    -------
    Dataset
        `sigma` and its mean `R` in g/s/m², which are NaN without an area; and the factor `f`,
        which is 0 throughout where there is no mass.

    References
    ----------
    Powertech, *Dewey-Burdock Emissions Inventory*, with ρ and β restored: see
    docs/reference/method.md.

    Examples
    --------
    A grader emits 36 kg a year on 100 m², in 1,000 hours of work.

    >>> import xarray as xr
    >>> result = rate_factors(
    ...     E=xr.DataArray([36_000.0], dims="emitter"),
    ...     alpha=xr.DataArray([1.0], dims="emitter"),
    ...     beta=xr.DataArray([1.0], dims="source"),
    ...     rho=xr.DataArray([[1.0, 0.0]], dims=("emitter", "block")),
    ...     tau=xr.DataArray([1000.0, 7760.0], dims="block"),
    ...     S=xr.DataArray([100.0], dims="source"),
    ... )
    >>> result.sigma.squeeze().values.round(6).tolist()
    [0.0001, 0.0]
    >>> result.f.squeeze().values.round(2).tolist()
    [8.76, 0.0]
    """
    time = tau.dims
    working_seconds = (rho * tau).sum(time) * SECONDS_PER_HOUR
    group_rate = xr.dot(E * alpha, _ratio(rho, working_seconds), dim="emitter")
    if "group" in group_rate.dims:
        group_rate = group_rate.sel(group=beta["group"])
    mean_group_rate = (group_rate * tau).sum(time) / tau.sum()

    sigma = group_rate * beta / S
    R = mean_group_rate * beta / S
    # β and S cancel in σ / R, so a source with no area has a factor too.
    f = _ratio(group_rate, mean_group_rate).broadcast_like(sigma)
    return xr.Dataset({"sigma": sigma, "R": R, "f": f}).transpose(..., "source", *time)


def _ratio(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
    """Return the quotient, and 0 where the denominator is 0, as the numerator then is too."""
    return numerator / denominator.where(denominator != 0, 1.0)
