from eqmodel.cli import launch

launch()
