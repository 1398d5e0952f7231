"""What compiled code outside this package may use. Importing it loads numba.

The modules at this level are the package's whole interface: `methods` and `numerics` are private.
"""

from detectors.numerics.jit import compiled, delegate_to, inlined
from detectors.numerics.order_statistics import quantile, slide
from detectors.numerics.scoring import align_band_with_flag

__all__ = ["align_band_with_flag", "compiled", "delegate_to", "inlined", "quantile", "slide"]
