/** What the real plugin works out for an API of any of the three kinds. */
import { REGION } from "../emulator/index.ts";

export const executionArnOf = ({ accountId }, apiId) => `arn:aws:execute-api:${REGION}:${accountId}:${apiId}`;

/** The emulator's own form is a name under `localhost`, to which Keyward won't send a key over plain HTTP. */
export const stageUrlOf = ({ url }, apiId, stage) => `${url}/_aws/execute-api/${apiId}/${stage}`;
