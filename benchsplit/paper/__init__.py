"""All that is specific to Wang, Xia and Cai: their settings, published values, claims and theory."""
