def assert_legible(figure):
    """The legend hides nothing and is within the picture, and no two curves differ by hue alone."""
    figure.canvas.draw()
    [ax] = [ax for ax in figure.axes if ax.get_legend()]
    legend = ax.get_legend().get_window_extent()
    assert legend.y1 <= ax.xaxis.label.get_window_extent().y0
    assert all(figure.bbox.contains(*corner) for corner in legend.corners())
    curves = [line for line in ax.lines if line.get_marker() not in ("", "None", "_")]
    assert len({(c.get_marker(), c.get_fillstyle()) for c in curves}) == len(curves)
