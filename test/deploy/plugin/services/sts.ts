/** Who and where the deployer is. The real plugin works out the last two of these without calling AWS. */
import { REGION } from "../../emulator/index.ts";

export const functions = {
  "aws:index/getCallerIdentity:getCallerIdentity": {
    inputs: [],
    async call({ aws }) {
      const { Account, Arn, UserId } = await aws.sts.GetCallerIdentity();
      return { accountId: Account, arn: Arn, userId: UserId };
    },
  },
  "aws:index/getRegion:getRegion": { inputs: [], call: () => ({ region: REGION }) },
  "aws:index/getServicePrincipal:getServicePrincipal": {
    inputs: ["serviceName"],
    call: (_cloud, { serviceName }) => ({ name: `${serviceName}.amazonaws.com` }),
  },
};
