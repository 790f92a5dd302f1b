import type { Address } from '../../common/address.js';
import { createLog } from '../../common/log.js';
import { serveAdmin } from './admin.js';
import type { Blueprint } from './blueprint.js';
import { Controller } from './controller.js';

export { loadBlueprint } from './blueprint.js';
export { readConfig } from './config.js';

export interface RunningController {
  controller: Controller;
  http?: Address;
  close(): void;
}

export async function startController(
  blueprint: Blueprint,
  level: string,
  token?: string,
): Promise<RunningController> {
  const log = createLog(level, { switch: blueprint.client.address });
  const controller = new Controller(blueprint, log);
  try {
    const { http } = blueprint.config;
    // No log level hides an open door.
    const onWarning = (message: string): void => log.child({}, { level: 'warn' }).warn(message);
    const admin = http && (await serveAdmin(controller, http, { token, onWarning }));
    const close = (): void => {
      admin?.close();
      controller.close();
    };
    return { controller, http: admin?.address, close };
  } catch (error) {
    controller.close();
    throw error;
  }
}
