import { httpTransport } from "../../functions/store/table/transport/http-transport.ts";
import { sdkTransport } from "../../functions/store/table/transport/sdk-transport.ts";

const DUMMY = { accessKeyId: "dummy", secretAccessKey: "dummy" };

export const TRANSPORTS = {
  sdk: (endpoint) => sdkTransport({ endpoint, region: "us-east-1", credentials: DUMMY }),
  http: (endpoint) => httpTransport({ endpoint, region: "us-east-1", credentials: () => DUMMY }),
};
