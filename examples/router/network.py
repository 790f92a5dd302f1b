#!/usr/bin/python3
"""Two routers under Mininet, with the cache turned on in the backend's. See docs/embedding.md.

    far -- s1 -- s2 -- store
                 |
                near
"""
import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

from mininet.cli import CLI
from mininet.net import Mininet
from mininet.node import Switch

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CPU_PORT = 255
BACKEND = '10.0.2.1:7300'
# Each host's subnet, switch and port. routes.js is its twin.
HOSTS = {'far': (1, 's1', 2), 'store': (2, 's2', 2), 'near': (3, 's2', 3)}


class Bmv2(Switch):
    def start(self, _controllers):
        ports = [f'-i{port}@{link}' for port, link in self.intfs.items() if port > 0]
        self.process = self.popen(
            ['simple_switch_grpc', '--no-p4', '--device-id', '1', '--log-level', 'off', *ports, '--',
             '--grpc-server-addr', self.params['grpc'], '--cpu-port', str(CPU_PORT)],
            stdout=subprocess.DEVNULL, stderr=None)

    def stop(self, deleteIntfs=True):
        if hasattr(self, 'process'):
            self.process.kill()
        super().stop(deleteIntfs)


def build(net, grpc):
    net.addLink(*[net.addSwitch(name, grpc=grpc[name]) for name in grpc], 1, 1)
    for name, (subnet, switch, port) in HOSTS.items():
        host = net.addHost(name, ip=f'10.0.{subnet}.1/24', mac=f'02:00:00:00:00:0{subnet}',
                           defaultRoute=f'via 10.0.{subnet}.254')
        net.addLink(host, net[switch], 0, port)
    net.start()
    for name, (subnet, _, _) in HOSTS.items():
        # The router answers no ARP.
        net[name].cmd(f'ip neigh add 10.0.{subnet}.254 lladdr 02:00:00:00:00:ff dev {name}-eth0')
    for link in net.links:
        for end in link.intf1, link.intf2:
            # With offload, a veth leaves checksums unfinished, and the cache takes no damaged packet.
            end.cmd(f'ethtool -K {end} tx off rx off')
            end.cmd(f'sysctl -q net.ipv6.conf.{end}.disable_ipv6=1')


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument('--ports', type=int, nargs=2, default=[9559, 9560], help='of P4Runtime')
    grpc = dict(zip(['s1', 's2'], [f'127.0.0.1:{port}' for port in parser.parse_args().ports]))
    with tempfile.TemporaryDirectory() as out:
        subprocess.run(['p4c-bm2-ss', '-I', ROOT / 'p4', '-o', f'{out}/router.json', '--p4runtime-files',
                        f'{out}/router.p4info.bin', HERE / 'router.p4'], check=True)
        os.symlink(ROOT / 'bin/p4squid.js', f'{out}/p4squid')
        os.environ['PATH'] = f"{out}:{os.environ['PATH']}"
        config = Path(out, 'cache.json')
        config.write_text(json.dumps({
            'version': 1,
            'pipeline': 'keep',
            'switch': {'address': grpc['s2'], 'cpuPort': CPU_PORT},
            'backends': [{'address': BACKEND, 'port': HOSTS['store'][2]}],
            'http': '127.0.0.1:0',
        }))
        net, services = Mininet(switch=Bmv2, controller=None), []
        try:
            build(net, grpc)
            subprocess.run(['node', HERE / 'routes.js', out, *grpc.values()], check=True)
            services.append(subprocess.Popen(['p4squid', 'controller', '--config', config],
                                             stdin=subprocess.DEVNULL, start_new_session=True))
            services.append(net['store'].popen(
                ['p4squid', 'backend', '--listen', BACKEND, '--through-switch', '10.0.3.1:9'],
                stdout=None, stderr=None))
            print(f'Try: far p4squid set hello world --cache {BACKEND}', flush=True)
            CLI(net)
        finally:
            for service in services:
                service.terminate()
            net.stop()


main()
