"""Groups of close relatives, of which a search filters one representative first."""
