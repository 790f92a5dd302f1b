#ifdef COMPACT
#define SHAPE_NAME compact
#else
#define SHAPE_NAME full
#endif

// Only traffic to a backend is answered, and only replies that enter by a backend's port fill.
control Roles(in headers_t hdr, in port_t ingress_port, out bit<8> role) {
    NAMED(assign_role) action assign_role(bit<8> assigned) {
        role = assigned;
    }

    // For a controller that finds the program already running.
    @squid_build(WAYS, BUCKETS, VALUE_BYTES, RULE_NAME, SHAPE_NAME)
    NAMED(roles) table roles {
        key = {
            ingress_port: ternary @name("port");
            hdr.ipv4.source: ternary @name("source");
            hdr.udp.source: ternary @name("source_port");
            hdr.ipv4.destination: ternary @name("destination");
            hdr.udp.destination: ternary @name("destination_port");
        }
        actions = { assign_role; }
        const default_action = assign_role(ROLE_STRANGER);
        size = 512;
    }

    apply {
        roles.apply();
    }
}
