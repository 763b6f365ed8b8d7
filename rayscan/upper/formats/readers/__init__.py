"""One reader for each kind of area file. Each gives drawings, which `formats.area` turns into a site."""
