// An IPv4 router, with the cache added. The lines marked "cache" are all that it takes.
#include <core.p4>
#include <v1model.p4>
#include "v1model/cache.p4" // cache

const bit<9> CPU_PORT = 255;

@controller_header("packet_in")
header packet_in_h { bit<16> ingress_port; }

// Port 0 has the packet routed like any other.
@controller_header("packet_out")
header packet_out_h { bit<16> egress_port; }

struct headers_t {
    packet_in_h packet_in;
    packet_out_h packet_out;
    squid_headers_t net; // cache: Ethernet, VLAN, IPv4, UDP and its own
}

struct metadata_t {
    squid_metadata_t cache; // cache
}

parser RouterParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                    inout standard_metadata_t standard) {
    state start {
        transition select(standard.ingress_port) {
            CPU_PORT: from_controller;
            default: frame;
        }
    }

    state from_controller {
        packet.extract(hdr.packet_out);
        transition frame;
    }

    state frame {
        SquidParser.apply(packet, hdr.net, meta.cache, standard); // cache
        transition accept;
    }
}

control RouterVerify(inout headers_t hdr, inout metadata_t meta) {
    apply {
        SquidVerifyChecksums.apply(hdr.net, meta.cache); // cache
    }
}

control RouterIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action next_hop(bit<9> port, bit<48> mac) {
        standard.egress_spec = port;
        hdr.net.ethernet.source = hdr.net.ethernet.destination;
        hdr.net.ethernet.destination = mac;
        hdr.net.ipv4.ttl = hdr.net.ipv4.ttl - 1;
    }

    action to_controller() {
        standard.egress_spec = CPU_PORT;
    }

    table routes {
        key = { hdr.net.ipv4.destination: lpm @name("destination"); }
        actions = { next_hop; to_controller; }
        default_action = to_controller();
    }

    apply {
        SquidCache.apply(hdr.net, meta.cache, standard); // cache
        if (meta.cache.turned_back) { // cache
        } else if (hdr.packet_out.isValid() && hdr.packet_out.egress_port != 0) {
            standard.egress_spec = (bit<9>)hdr.packet_out.egress_port;
        } else if (hdr.net.ipv4.isValid() && hdr.net.ipv4.ttl > 1) {
            routes.apply();
        } else {
            mark_to_drop(standard);
        }
    }
}

control RouterEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {
        // In egress, so that the cache's clones and answers to probes get the header too.
        if (standard.egress_port == CPU_PORT) {
            hdr.packet_in = { (bit<16>)standard.ingress_port };
        }
    }
}

control RouterUpdate(inout headers_t hdr, inout metadata_t meta) {
    apply {
        SquidMendChecksums.apply(hdr.net, meta.cache); // cache
        update_checksum(
            hdr.net.ipv4.isValid(),
            { hdr.net.ipv4.version_and_length, hdr.net.ipv4.traffic_class, hdr.net.ipv4.total_length,
              hdr.net.ipv4.identification, hdr.net.ipv4.fragment, hdr.net.ipv4.ttl,
              hdr.net.ipv4.protocol, hdr.net.ipv4.source, hdr.net.ipv4.destination },
            hdr.net.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control RouterDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.net); // cache
    }
}

V1Switch(RouterParser(), RouterVerify(), RouterIngress(), RouterEgress(), RouterUpdate(),
         RouterDeparser()) main;
