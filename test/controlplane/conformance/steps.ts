import { action, bid, config, entry, exact, insert, push } from './requests.js';

/**
 * Each scene starts on a fresh switch. A step is a title, a request, and the status and response that
 * the specification asks for. `bmv2` is the status that BMv2 gives instead, where it departs from that.
 */
export const step = (title, request, status = 'OK', more = {}) => ({
  title,
  ...request,
  status,
  ...more,
});
export const gives = (title, request, response, more = {}) =>
  step(title, request, 'OK', { response, ...more });
export const INVALID = '[INVALID_ARGUMENT]';
export const refused = (title, entity, more = {}) => step(title, insert(entity), INVALID, more);

export const ELECTED = step('a first bid', bid('first', 5), 'OK 5');
export const PROGRAMMED = [ELECTED, step('a push', push('VERIFY_AND_COMMIT', config(1)))];
export const TO_1 = action('forward', '01');
export const TO_2 = action('forward', '02');
export const one = entry('exact', exact('01'), TO_1);
export const two = entry('exact', exact('02'), TO_2);
