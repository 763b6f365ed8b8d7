import math

import pytest
from pyproj import Geod

from rayscan.common.geo import LatLon, TangentPlane, distance_m

GEOD = Geod(ellps="WGS84")
ORIGINS = [LatLon(47, 8), LatLon(-33.9, -70.6), LatLon(-16.8, 179.999), LatLon(89.995, 20), LatLon(0, 0)]


@pytest.mark.parametrize("origin", ORIGINS, ids=str)
@pytest.mark.parametrize("bearing_deg", [0, 75, 200])
def test_a_point_3_km_away_is_where_the_geodesic_puts_it(origin, bearing_deg):
    lon, lat, _ = GEOD.fwd(origin.lon, origin.lat, bearing_deg, 3000)
    point, plane = LatLon(lat, lon), TangentPlane(origin)
    east_m, north_m = 3000 * math.sin(math.radians(bearing_deg)), 3000 * math.cos(math.radians(bearing_deg))

    assert distance_m(origin, point) == pytest.approx(3000, abs=0.001)
    assert plane.local(point) == pytest.approx((east_m, north_m), abs=0.005)
    assert distance_m(plane.latlon(east_m, north_m), point) < 0.005
