// Only traffic to a backend is answered, and only replies that enter by a backend's port fill.
// Pipes share no registers, so a request goes round to the pipe of its backend, which owns its key.
control Roles(in headers_t hdr, in port_t ingress_port, inout metadata_t meta) {
    NAMED(assign_role) action assign_role(bit<8> assigned) {
        meta.role = assigned;
    }

    NAMED(steer) action steer(port_t recirculation_port) {
        meta.role = ROLE_OTHER_PIPE;
        meta.recirculation_port = recirculation_port;
    }

    NAMED(roles) table roles {
        key = {
            meta.first_port: ternary @name("port");
            hdr.ipv4.source: ternary @name("source");
            hdr.udp.source: ternary @name("source_port");
            hdr.ipv4.destination: ternary @name("destination");
            hdr.udp.destination: ternary @name("destination_port");
            // Entries mask all but its pipe. The driver reads a slice of it as zeros.
            ingress_port: ternary @name("arrival");
        }
        actions = { assign_role; steer; }
        const default_action = assign_role(ROLE_STRANGER);
        size = 512;
    }

    apply {
        roles.apply();
    }
}

// It overrules Forwarding, which would cost a stage if it had to wait for Roles.
control Steer(inout steering_h steering, in metadata_t meta,
              inout ingress_intrinsic_metadata_for_tm_t for_queues) {
    apply {
        steering.setValid();
        steering.first_port = meta.first_port;
        for_queues.ucast_egress_port = meta.recirculation_port;
        for_queues.mcast_grp_a = 0;
    }
}
