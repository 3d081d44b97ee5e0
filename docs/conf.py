import skboot

project = "skboot"
release = skboot.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_build"]
default_role = "literal"
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_typehints = "none"
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["wide.css"]
html_title = "skboot"
html_show_copyright = False
