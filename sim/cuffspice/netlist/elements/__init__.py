"""Read an element's card and its model, and build what ngspice lacks from elements that it has."""
