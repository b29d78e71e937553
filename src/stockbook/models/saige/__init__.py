"""SAIGE: Stock Assessment with Individual Growth Equations (Leigh et al. 2019, chapter 4).

The model is a chain of numba stages, each with its adjoint (reverse-mode derivative) beside it:

    growth → curves → cells → look_back, unfished → dynamics → sampling → likelihood

A stage writes into the arrays of ``now``. Its adjoint reads the derivative of the objective with
respect to its outputs, from their twins in ``d``, and *adds* that with respect to its inputs.
Numbers of fish are relative to unfished recruitment. ``records`` lists the arrays and their shapes.
Inner loops take eight numbers at a time: see ``stockbook.compiled.lanes``.
"""
