import type { Address } from '../../common/address.js';
import type { Access } from '../../common/http.js';
import { Monitor } from '../../common/monitor.js';
import { createLog } from '../../common/log.js';
import { serveAdmin } from './admin.js';
import type { Blueprint } from './blueprint.js';
import { Controller } from './controller.js';

export { loadBlueprint } from './blueprint.js';

interface RunningController {
  controller: Controller;
  monitor: Monitor;
  http?: Address;
  close(): void;
}

export async function startController(
  blueprint: Blueprint,
  level: string,
  access: Access = {},
): Promise<RunningController> {
  const log = createLog(level, { switch: blueprint.client.address });
  const controller = new Controller(blueprint, log);
  const monitor = new Monitor('controller', level);
  monitor.isReady = () => ['primary', 'standby'].includes(controller.state.state);
  monitor.lacks = () => ({
    fault: 'switch',
    cause: controller.state.problem ?? `it is ${controller.state.state}`,
  });
  try {
    const { http, slotValues } = blueprint.config;
    // No log level hides an open door.
    const onWarning = (message: string): void => log.child({}, { level: 'warn' }).warn(message);
    const admin =
      http && (await serveAdmin(controller, http, { ...access, slotValues, onWarning }, monitor));
    const close = (): void => {
      admin?.close();
      controller.close();
    };
    return { controller, monitor, http: admin?.address, close };
  } catch (error) {
    controller.close();
    throw error;
  }
}
