"""Offer a store's nights to other machines, by OGC EDR and OPeNDAP. It needs the `publish` extra."""
