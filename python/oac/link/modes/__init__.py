"""The link's two modes, with and without channel knowledge, behind one interface."""
