"""Array types for the equations.

One record holds NumPy's arrays outside a compiled function and JAX's stand-ins within it, and no
one type covers both. So these names tell a reader what an array holds, and tell a checker nothing.
"""

from typing import Any, TypeAlias

Array: TypeAlias = Any  # depends on the parameters
Floats: TypeAlias = Any
Integers: TypeAlias = Any
Flags: TypeAlias = Any
