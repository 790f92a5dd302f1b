// A bump in the wire: it picks ports, and rewrites nothing.
control Forwarding(in headers_t hdr, in port_t ingress_port, inout port_t egress_port,
                   inout bit<16> multicast_group) {
    @name(".forward") action forward(port_t port) {
        egress_port = port;
    }

    @name(".flood") action flood(bit<16> group) {
        multicast_group = group;
    }

    @name(".ip_routes") table ip_routes {
        key = { hdr.ipv4.destination: lpm @name("destination"); }
        actions = { forward; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 512;
    }

    @name(".mac_routes") table mac_routes {
        key = { hdr.ethernet.destination: exact @name("destination"); }
        actions = { forward; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 512;
    }

    // Each port's group is all the other ports, so egress has nothing to prune.
    @name(".floods") table floods {
        key = { ingress_port: exact @name("port"); }
        actions = { flood; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 512;
    }

    apply {
        bool routed = false;
        if (hdr.ipv4.isValid()) {
            if (ip_routes.apply().hit) { routed = true; }
        }
        if (!routed && hdr.ethernet.isValid()) {
            if (mac_routes.apply().miss) { floods.apply(); }
        }
    }
}
