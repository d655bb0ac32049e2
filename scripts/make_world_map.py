"""Make the report's coasts and borders from Natural Earth's 1:50m shapefiles, which are in the public domain.

The bundled file comes from the copy in Debian's libmagics++-data 4.13.0:

    pip install pyshp shapely
    python scripts/make_world_map.py /usr/share/magics/50m
"""

import sys
from pathlib import Path

import numpy as np
import shapefile
import shapely

from rkodist.middlemile.report.outlines import STEPS_PER_DEGREE, WORLD

LAYERS = {"land": "ne_50m_land", "borders": "ne_50m_admin_0_boundary_lines_land"}
TOLERANCE = 0.02  # in degrees, about 2 km


def simplified_lines(file):
    for shape in shapefile.Reader(file, encodingErrors="replace").iterShapes():
        for part in np.split(np.array(shape.points), shape.parts[1:]):
            if len(part) > 1:
                line = shapely.simplify(shapely.LineString(part), TOLERANCE)
                yield np.rint(shapely.get_coordinates(line) * STEPS_PER_DEGREE).astype(np.int32)


def main(folder):
    arrays = {}
    for layer, name in LAYERS.items():
        lines = list(simplified_lines(folder / name))
        # Steps from point to point are small numbers, which compress well.
        arrays[f"{layer}_steps"] = np.diff(np.concatenate(lines), axis=0, prepend=np.int32(0)).T.copy()
        arrays[f"{layer}_sizes"] = np.array([len(line) for line in lines], np.int32)
    np.savez_compressed(WORLD, **arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
